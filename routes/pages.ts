/** The playground and the API reference. They need no key, and hold nothing of any user's. */
export const PAGES = new Map<string, () => Promise<Response>>();
