export const ENDINGS = { gzip: '.gz', brotli: '.br' } as const;

export const isCompressible = (type: string): boolean =>
  /^(js|css|svg|json|txt|html?|xml|[ot]tf|eot|wasm|ico|webmanifest)$/.test(type);
