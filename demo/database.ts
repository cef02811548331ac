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

export async function withTransaction(
  db: Database,
  use: (tx: Database) => Promise<void>,
): Promise<void> {
  db.exec('BEGIN IMMEDIATE');
  try {
    await use(db);
    db.exec('COMMIT');
  } catch (cause) {
    if (db.inTransaction) db.exec('ROLLBACK');
    if (!/FOREIGN KEY/.test(String(cause))) throw cause;
    throw Object.assign(new Error('There is no such shelf.', { cause }), { status: 409 });
  }
}
