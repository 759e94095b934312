import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { WebDeps } from 'assetwright/page';
import { expect, onTestFinished, test } from 'vitest';
import { evaluateOn, newTab } from './support/browser.ts';
import { ALL, jpeg } from './support/images.ts';
import { flask, PYTHON_ENV, python, withFrameworks } from './support/python.ts';
import { get, listen } from './support/server.ts';
import { js, REPOSITORY, Site, svg } from './support/site.ts';
import { NGINX, PHP, PYTHON, withChromium, withNginx, withPhp } from './support/tools.ts';
import { developing } from './support/watch.ts';

const STYLE = 'img { width: 1px }';
const SOURCES = {
  'css/site.css': STYLE,
  'scss/site.scss': STYLE,
  'js/main.js': 'window.ran = true',
  'img/logo.svg': svg('logo'),
};
const LOOK =
  '[getComputedStyle(document.images[0]).width, document.images[0].naturalWidth > 0, window.ran, window.kept]';

/** A project with each file that the guide prints, as it is printed. */
function following(guide, folder = 'static') {
  const site = new Site(
    Object.fromEntries(Object.entries(SOURCES).map(([name, text]) => [`../${folder}/${name}`, text])),
  );
  const text = fs.readFileSync(join(REPOSITORY, `docs/guides/${guide}.md`), 'utf8');
  for (const [, name, code] of text.matchAll(/^```\w+ title="(.*)"\n([\s\S]*?)^```$/gm)) site.write(`../${name}`, code);
  return site;
}

async function serving(site, command, env = {}) {
  const probe = await listen(() => {});
  await probe.stop();
  const { port } = new URL(probe.origin);
  const [program, ...args] = command(port);
  const server = spawn(program, args, {
    cwd: site.root,
    env: { ...process.env, ...PYTHON_ENV, PORT: port, ...env },
    stdio: 'ignore',
  });
  onTestFinished(() => void server.kill());
  await expect.poll(async () => (await get(probe.origin, '/')).status).toBe(200);
  return probe.origin;
}

async function expectLiveStyle(site, origin, stylesheet) {
  const { tab, problems } = await newTab();
  await tab.route('**/favicon.ico', (route) => route.fulfill({ body: '' }));
  await tab.goto(origin);
  await tab.evaluate('window.kept = true');
  await expect.poll(() => tab.evaluate(LOOK)).toEqual(['1px', true, true, true]);
  site.write(stylesheet, stylesheet.endsWith('.scss') ? '$w: 1px; img { width: $w * 2 }' : 'img { width: 2px }');
  await expect.poll(() => tab.evaluate(LOOK)).toEqual(['2px', true, true, true]);
  expect(problems.filter((problem) => !problem.includes('404'))).toEqual([]);
  await tab.close();
}

async function expectDeployed(origin) {
  const { text } = await get(origin, '/');
  const replies = await Promise.all(Array.from(text.matchAll(/(?:src|href)="(.*?)"/g), ([, url]) => get(origin, url)));
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
  return replies.map(({ headers }) => headers['cache-control']);
}

const IMMUTABLE = Array(3).fill(expect.stringContaining('immutable'));

withChromium('the guides, as printed', () => {
  withFrameworks('in Python', (frameworks) => {
    test('Flask', async () => {
      const site = following('flask');
      await developing(site);
      const flask = (...flags) =>
        serving(
          site,
          (port) => [
            frameworks.PYTHON ?? PYTHON,
            '-m',
            'flask',
            '--app',
            'app',
            ...flags,
            'run',
            '--no-reload',
            '--port',
            port,
          ],
          frameworks,
        );
      await expectLiveStyle(site, await flask('--debug'), 'scss/site.scss');
      await site.build();
      expect(await expectDeployed(await flask())).toEqual(IMMUTABLE);
    });

    test('Django', async () => {
      const site = following('django', 'assets').withPackages().write('../shop/__init__.py', '');
      site.write('../.gitignore', 'node_modules\nstaticfiles').write('../assets/js/main.js', 'import("./lazy.js")');
      site
        .write('../assets/js/lazy.js', 'import "./lazy.css"; window.ran = true')
        .write('../assets/js/lazy.css', 'p{top:0}');
      const project = `import os, pathlib\nBASE_DIR = pathlib.Path(__file__).parent\nSECRET_KEY = "x"\nDEBUG = "PRODUCTION" not in os.environ\nALLOWED_HOSTS = ["127.0.0.1"]\nROOT_URLCONF = "urls"
INSTALLED_APPS = ["django.contrib.staticfiles", "shop"]\nMIDDLEWARE = []\nTEMPLATES = [{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}]\n`;
      site.write('../settings.py', project + site.read('../settings.py'));
      site.write(
        '../urls.py',
        'from django.shortcuts import render\nfrom django.urls import path\nurlpatterns = [path("", lambda request: render(request, "home.html"))]',
      );
      const manage = (...args) => ['-m', 'django', ...args, '--settings', 'settings'];
      const django = (env) =>
        serving(site, (port) => [frameworks.PYTHON ?? PYTHON, ...manage('runserver', '--noreload', port)], {
          ...frameworks,
          ...env,
        });
      await developing(site);
      await expectLiveStyle(site, await django(), '../assets/css/site.css');
      await site.write('../assets/css/site.css', '@import "tailwindcss";').ok('build');
      execFileSync(frameworks.PYTHON ?? PYTHON, manage('collectstatic', '--noinput'), {
        cwd: site.root,
        env: { ...process.env, ...frameworks },
      });
      const origin = await django({ PRODUCTION: '1' });
      expect(await expectDeployed(origin)).toEqual(IMMUTABLE);
      const { tab, problems } = await newTab();
      await tab.route('**/favicon.ico', (route) => route.fulfill({ body: '' }));
      await tab.goto(origin);
      await expect.poll(() => tab.evaluate(LOOK)).toEqual(['1px', true, true, undefined]);
      expect([problems, site.list('../staticfiles/gen').filter((name) => /\.[\da-f]{12}\./.test(name))]).toEqual([
        [],
        [],
      ]);
    });
  });

  test('Express', async () => {
    const site = following('express');
    for (const [name, target] of [
      ['assetwright', '.'],
      ['express', 'node_modules/express'],
    ]) {
      fs.mkdirSync(site.path('../node_modules'), { recursive: true });
      fs.symlinkSync(join(REPOSITORY, target), site.path(`../node_modules/${name}`), 'junction');
    }
    const express = (env) => serving(site, () => [process.execPath, 'server.mjs'], env);
    await expectLiveStyle(site, await express(), 'css/site.css');
    await site.build();
    expect(await expectDeployed(await express({ NODE_ENV: 'production' }))).toEqual(IMMUTABLE);
  });

  withPhp('in PHP', () => {
    test('the page is live', async () => {
      const site = following('php', 'public');
      await developing(site);
      await expectLiveStyle(
        site,
        await serving(site, (port) => [PHP, '-S', `127.0.0.1:${port}`, '-t', 'public']),
        '../public/css/site.css',
      );
    });

    test('the reader gives the image tag of assetwright/page', async () => {
      const site = following('php', 'public').write('../public/img/a.jpg', await jpeg(300, 200));
      const images = { widths: [100, 200], formats: ['avif', 'webp'] };
      await site.configure({ images: ALL }, { directory: 'public', images }).build();
      const page = WebDeps.fromManifest(JSON.parse(site.read('../public/assets-manifest.json'))).close()();
      const program = `require "assets.php"; echo asset_img("img/a.jpg", alt: "<a>", attributes: ["id" => "b"]);`;
      const printed = execFileSync(PHP, ['-r', program], { cwd: site.root, encoding: 'utf8' });
      expect(printed.replaceAll('\n', '')).toBe(page.assetImg('img/a.jpg', { alt: '<a>', id: 'b' }));
    });

    test('the reader gives the tags of the command', async () => {
      const entry = (name, more) => ({
        contents: `js/${name}.js`,
        filters: [{ name: 'modules', split: true }],
        output: `gen/${name}.js`,
        ...more,
      });
      const site = following('php', 'public')
        .write('../public/js/a.js', 'import "./main.js"')
        .write('../public/js/b.js', 'import "./main.js"');
      const bundles = {
        a: entry('a', { requires: 'theme, lib' }),
        b: entry('b'),
        theme: { contents: 'css/site.css', output: 'gen/t.css', media: 'print' },
        lib: { contents: 'js/main.js', output: 'gen/l.js', defer: true },
      };
      const { out } = await site.configure(bundles, { directory: 'public' }).ok('urls', '--html', 'a', 'b');
      expect(
        execFileSync(PHP, ['-r', 'require "assets.php"; echo asset_tags("a"), asset_tags("b", "a");'], {
          cwd: site.root,
          encoding: 'utf8',
        }),
      ).toBe(out);
    });
  });
});

test('the page on images, as printed', async () => {
  const site = following('../images').write('img/hero.jpg', await jpeg(600, 400));
  expect((await site.withPackages().ok('build')).out).toContain('1 image has variants');
});

test('the Tailwind guide, as printed', async () => {
  const site = following('tailwind').withPackages().write('../templates/a.html', '<p class="italic">');
  await site.build();
  expect(site.published('styles')).toContain('.italic{font-style:italic}');
});

test('every link in the manual leads to a page and a heading', () => {
  const pages = [
    'README.md',
    'CONTRIBUTING.md',
    ...fs.readdirSync(join(REPOSITORY, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
  ].filter((name) => name.endsWith('.md'));
  const anchorsOf = (path) =>
    Array.from(fs.readFileSync(path, 'utf8').matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    Array.from(
      fs.readFileSync(join(REPOSITORY, page), 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g),
    ).flatMap(([link, file, anchor]) => {
      const path = file ? join(REPOSITORY, dirname(page), file) : join(REPOSITORY, page);
      return fs.existsSync(path) && (!anchor || anchorsOf(path).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect([pages.length > 20, broken]).toEqual([true, []]);
});

withFrameworks('the recipe for per-page scripts', (env) => {
  test('loads each bundle once, in order', async () => {
    const site = following('page-scripts');
    for (const name of ['site', 'chart', 'report']) site.write(`js/${name}.js`, `${name}()`);
    await site.build();
    const [page] = python(
      site,
      `${flask()}with app.test_request_context(): say(flask.render_template("report.html"))`,
      env,
    );
    expect(page.match(/(?<=gen\/)\w+/g)).toEqual(['site', 'chart', 'report']);
  });
});

withNginx("the Docker recipe's nginx.conf", () => {
  test('serves versioned files for ever and compressed, hides the manifest, and passes pages on', async () => {
    const site = following('docker').configure({ app: js(['js/main.js']) }, { compress: ['gzip'] });
    await site.build();
    site.write('gen/a.mjs', '');
    const application = await listen((request, response) => response.end(request.headers.host));
    const origin = await serving(site, (port) => {
      const server = site
        .read('../nginx.conf')
        .replace('listen 80', `listen 127.0.0.1:${port}`)
        .replace('/srv/site', site.root)
        .replace('http://app:8000', application.origin);
      const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((each) => `${each}_temp_path ${each};`);
      const http = `include /etc/nginx/mime.types; access_log off; ${folders.join(' ')} ${server}`;
      site.write('../main.conf', `daemon off; master_process off; pid nginx.pid; events {} http { ${http} }`);
      return [NGINX, '-p', site.root, '-e', 'stderr', '-c', 'main.conf'];
    });
    const [url] = await site.urls('app');
    const { headers } = await get(origin, url, { 'accept-encoding': 'gzip' });
    expect(headers).toMatchObject({
      'content-encoding': 'gzip',
      'cache-control': expect.stringContaining('immutable'),
    });
    expect((await get(origin, '/static/gen/a.mjs')).headers['content-type']).toMatch(/javascript/);
    const missing = await get(origin, '/static/gen/gone.js');
    expect([missing.status, missing.headers['cache-control']]).toEqual([404, undefined]);
    expect((await get(origin, '/static/js/main.js')).headers['cache-control']).toBe('no-cache');
    expect((await get(origin, '/static/assets-manifest.json')).status).toBe(404);
    expect((await get(origin, '/')).text).toBe(new URL(origin).host);
  });
});

withChromium('the guide from Vite or webpack', () => {
  test('has a config that builds its entries', async () => {
    const site = following('vite-webpack').withPackages();
    site.write('../frontend/site.scss', STYLE).write('../frontend/name.js', 'export default "a"');
    site.write('../frontend/app.jsx', 'import name from "@/name"; window.got = [name, (<b />).type, typeof $]');
    const urls = await site.urls('app', '--url', `/${site.id}/static`);
    expect(await evaluateOn(site, `<script type="module" src="${urls.at(-1)}"></script>`, 'got')).toEqual([
      'a',
      'b',
      'function',
    ]);
  });
});
