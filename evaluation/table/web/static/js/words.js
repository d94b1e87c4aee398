// Small pieces of English.

const LIST = new Intl.ListFormat("en-GB");

export const listed = (items) => LIST.format(items);
export const counted = (count, noun, nouns = `${noun}s`) =>
  `${count} ${count === 1 ? noun : nouns}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const ordinal = (place) => ["1st", "2nd", "3rd", "4th", "5th"][place];

// A name in a script that runs from right to left must not reorder the sentence around it.
export const isolated = (name) => (/[\u0590-\u08ff]/.test(name) ? `\u2068${name}\u2069` : name);
