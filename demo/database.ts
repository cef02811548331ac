import { Database } from 'node-sqlite3-wasm';

/** SQLite in memory. The foreign key is checked at COMMIT, so a commit can fail. */
export function openDatabase(): Database {
  const db = new Database();
  db.exec(`
    PRAGMA foreign_keys = ON;
    CREATE TABLE shelves (name TEXT PRIMARY KEY);
    CREATE TABLE books (
      id INTEGER PRIMARY KEY,
      title TEXT NOT NULL,
      shelf TEXT NOT NULL REFERENCES shelves DEFERRABLE INITIALLY DEFERRED,
      owner TEXT NOT NULL
    );
    INSERT INTO shelves VALUES ('fiction'), ('poetry');
    INSERT INTO books (title, shelf, owner)
      VALUES ('Middlemarch', 'fiction', 'reader'), ('Leaves of Grass', 'poetry', 'admin');
  `);
  return db;
}

export function begin(db: Database): Database {
  db.exec('BEGIN');
  return db;
}

export function finish(db: Database, { ok }: { ok: boolean }): void {
  try {
    if (ok) db.exec('COMMIT');
  } catch (cause) {
    if (!/FOREIGN KEY/.test(String(cause))) throw cause;
    throw Object.assign(new Error('There is no such shelf.', { cause }), { status: 409 });
  } finally {
    if (db.inTransaction) db.exec('ROLLBACK');
  }
}
