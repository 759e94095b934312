/** What the event stream sends: always the whole state, so that a page which missed an event is still right. */
export interface LiveState {
  /** Changes when the page must be loaded again. */
  page: string;
  /** `tail` is the end of a stylesheet's URL, which holds under any base. `stamp` changes with its content. */
  styles: Record<string, { tail: string; stamp: string; integrity?: string }>;
  errors: string[];
}
