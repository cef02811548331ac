/** The members of a comma-separated header, in lower case, however it was repeated or spaced. */
export function membersOf(
  header: string | number | readonly string[] | null | undefined,
): string[] {
  if (header === undefined || header === null) return [];
  return String(header)
    .toLowerCase()
    .split(',')
    .map((member) => member.trim())
    .filter(Boolean);
}

/** Whether a `Cache-Control` header has one of `directives`, with or without an argument. */
export const hasDirective = (
  header: Parameters<typeof membersOf>[0],
  ...directives: string[]
): boolean =>
  membersOf(header).some((member) => directives.includes(member.split(/[\s=;]/, 1)[0] ?? ''));

/** Whether a `Content-Type` is that of server-sent events, which have no end to store. */
export const isEventStream = (type: Parameters<typeof membersOf>[0]): boolean =>
  /^\s*text\/event-stream/i.test(String(type));
