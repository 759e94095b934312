export interface Network {
  timeoutMs: number;
  retries: number;
  maxBytes: number;
}

/** A whole reply, and what is needed to read it and to ask for it again. */
export interface Download {
  bytes: Buffer;
  finalUrl: string;
  contentType?: string;
  etag?: string;
  lastModified?: string;
}
