/** Whether a line ends with the character at this offset. In a script U+2028 and U+2029 end one too, even inside a string. */
export function endsLine(text: string, at: number, isScript: boolean): boolean {
  const code = text.charCodeAt(at);
  if (code === 13) return text.charCodeAt(at + 1) !== 10;
  return code === 10 || (isScript && (code === 0x2028 || code === 0x2029));
}
