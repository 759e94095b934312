// How time and memory grow with the job.
import {
  BUILD,
  cold,
  execute,
  interleave,
  MEASURED_BUILD,
  median,
  pause,
  ratioRow,
  row,
  times,
  usageOf,
} from './measure.js';
import { generate, layOut, reset } from './site.js';

const mapped = (name, file, text) =>
  generate(
    name,
    { sourceMaps: true, bundles: { app: { contents: file, filters: 'minify', output: `gen/%(version)s.${file}` } } },
    { [`static/${file}`]: text },
  );

export function site() {
  const [one, large] = [layOut('ours'), layOut('large', { copies: 10 })];
  const limited = ['sh', '-c', 'ulimit -n 256 && exec "$@"', 'sh', ...MEASURED_BUILD];
  ratioRow(
    'ten times the site, cold, `ulimit -n 256`',
    interleave(3, { large: cold(limited, large), one: cold(BUILD, one) }),
    'large',
    'one',
    'the site',
  );
  reset(large);
  row('ten times the site, peak memory', `${usageOf(limited, large).megabytes} MB`);
}

export function bundles() {
  const [few, many] = [200, 2000].map((count) => {
    const config = {
      bundles: Object.fromEntries(
        times(count, (n) => [`b${n}`, { contents: `js/${n}/*.js`, output: `gen/b${n}.%(version)s.js` }]),
      ),
    };
    const folder = generate(
      `bundles-${count}`,
      config,
      Object.fromEntries(times(count * 2, (n) => [`static/js/${n >> 1}/${n}.js`, `f(${n});`])),
    );
    // The second build stamps the files that were too fresh for the first.
    execute(BUILD, folder);
    pause(200);
    execute(BUILD, folder);
    return median(times(9, () => usageOf(MEASURED_BUILD, folder).cpuMs));
  });
  row(
    '2,000 bundles with globs, nothing changed, CPU time',
    `${Math.round(many)} ms`,
    `200 bundles: ${Math.round(few)} ms`,
    many / few,
  );
}

export function files() {
  const rule = (n) =>
    `.block-${n} > .item:hover {\n  color: #${(n % 900) + 100};\n  margin: ${n % 40}px auto;\n  -webkit-transition: opacity 0.2s;\n}\n`;
  const sheet = mapped(
    'stylesheet',
    'a.css',
    times(30_000, rule)
      .join('')
      .slice(0, 3e6)
      .replace(/[^}]*$/, ''),
  );
  row('one 3 MB stylesheet, minified, with a map, peak memory', `${usageOf(MEASURED_BUILD, sheet).megabytes} MB`);
  const script = (count) =>
    cold(
      BUILD,
      mapped(
        `script-${count}`,
        'a.js',
        times(count, (n) => `function f${n}(first, second) {\n  return first * ${n} + second;\n}\n`).join(''),
      ),
    );
  ratioRow(
    'a script of 80,000 functions, minified, with a map',
    interleave(5, { large: script(80_000), small: script(8000) }),
    'large',
    'small',
    '8,000 functions',
  );
}

export function images() {
  const sheet = (count) =>
    cold(
      BUILD,
      generate(
        `images-${count}`,
        { bundles: { app: { contents: 'a.css', filters: 'minify', output: 'gen/a.%(version)s.css' } } },
        {
          'static/a.css': times(count, (n) => `.i${n} { background: url(img/icon-${n}.png) }\n`).join(''),
          ...Object.fromEntries(times(count, (n) => [`static/img/icon-${n}.png`, `image ${n}`])),
        },
      ),
    );
  const measured = interleave(5, { many: sheet(5000), few: sheet(500) });
  ratioRow('a stylesheet with 5,000 images in one folder, cold', measured, 'many', 'few', '500 images');
}
