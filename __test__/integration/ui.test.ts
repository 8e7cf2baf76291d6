// The web page in a real Chromium: the one that PAIRDD_CHROMIUM names, or else the first on the PATH.
// With PAIRDD_SCREENSHOTS set to a directory, it leaves pictures of the page there.

import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { type Browser, chromium, type Page } from 'playwright-core'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { contextWithPage, gate } from '../support/ui'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome.exe']
const MARKUP = '</pre><img src=x onerror=alert(1)><script>alert(2)</script>'

let browser: Browser

function findChromium(): string {
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)))
  const found = process.env.PAIRDD_CHROMIUM ?? onPath.find(existsSync)
  if (found === undefined) throw new Error('These tests need Chromium. Put it on the PATH, or set PAIRDD_CHROMIUM')
  return found
}

beforeAll(async () => {
  browser = await chromium.launch({ executablePath: findChromium() })
})
afterAll(() => browser?.close())

/** `problems` gathers script errors, policy violations, dialogs, and requests to anywhere else. */
async function open(url: string): Promise<{ page: Page; problems: string[] }> {
  const page = await browser.newPage({ viewport: { width: 1280, height: 1100 } })
  onTestFinished(() => page.close())
  const problems: string[] = []
  page.on('pageerror', (error) => problems.push(error.message))
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()))
  page.on('request', (request) => request.url().startsWith(`${url}/`) || problems.push(request.url()))
  page.on('dialog', (dialog) => problems.push(dialog.message()) && dialog.dismiss())
  await page.goto(url)
  return { page, problems }
}

function shows(page: Page, selector: string, text: string | RegExp): Promise<void> {
  return page.locator(selector).filter({ hasText: text }).first().waitFor()
}

async function photograph(page: Page, name: string): Promise<void> {
  const directory = process.env.PAIRDD_SCREENSHOTS
  if (directory) await page.screenshot({ path: join(directory, `${name}.png`) })
}

test('the page follows a job as it runs, says why it is slow, and outlives the context', async () => {
  const { sc, url } = await contextWithPage()
  const { page, problems } = await open(url)
  await shows(page, 'main', 'No job has run yet')

  const { opened, open: release } = gate()
  const job = sc.range(0, 4, 1, 4).foreach((n) => (n === 2 ? opened : undefined))
  await shows(page, '.title', 'running')
  await shows(page, '.figures', '2 of 4')
  await shows(page, '.findings', 'runs on one thread, the driver')
  expect(await page.locator('.timeline .bar').count()).toBe(3)
  expect(await page.locator('.timeline .unfinished').count()).toBe(1)
  await photograph(page, 'running')

  release()
  await job
  await shows(page, '.title', 'succeeded')
  expect(problems).toEqual([])

  await sc.stop()
  await shows(page, 'header', 'disconnected')
  await shows(page, '.title', 'Job 1: foreach')
})

test('jobs and stages can be chosen, in light and in dark', async () => {
  const { sc, url } = await contextWithPage()
  const pairs = sc.range(0, 1000).map((n): [number, number] => [n % 10, n])
  await pairs.join(pairs.reduceByKey((a, b) => a + b)).count()
  await sc.emptyRDD().collect()
  const { page, problems } = await open(url)
  await shows(page, '.title', 'Job 2: collect')

  await page.locator('nav a', { hasText: 'count' }).click()
  await shows(page, '.title', 'Job 1: count')
  const { stages } = sc.status().jobs[0]
  expect(await page.locator('.graph .node').count()).toBe(stages.length)
  expect(await page.locator('.graph path').count()).toBe(stages.flatMap(({ after }) => after).length)
  await page.locator('.node', { hasText: 'range → reduceByKey' }).click()
  await shows(page, 'h2', 'range → reduceByKey')
  await shows(page, '.functions tr', /\(a, b\) => a \+ b\s*native/)

  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor')
  const light = await background()
  await photograph(page, 'light')
  await page.emulateMedia({ colorScheme: 'dark' })
  await photograph(page, 'dark')
  expect(await background()).not.toBe(light)

  await page.getByText('Follow the latest').click()
  await shows(page, '.title', 'Job 2: collect')
  await page.goto(`${url}/#job=99`)
  await shows(page, 'main', 'not in the history')
  expect(problems).toEqual([])
})

test('markup in a function, a name or a record stays text', async () => {
  const { sc, url } = await contextWithPage({ 'spark.app.name': MARKUP })
  sc.setJobGroup(MARKUP, MARKUP)
  const seen = sc.collectionAccumulator<string>(MARKUP)
  seen.add(MARKUP)
  const kept = sc.parallelize([MARKUP]).setName(MARKUP).cache()
  await kept.count()
  const parsed = kept.map((line) => JSON.parse(`<img src=y onerror=alert(3)>${line}`))
  await expect(parsed.count()).rejects.toThrow(MARKUP)

  const { page, problems } = await open(url)
  await shows(page, '.failure', `record: '${MARKUP}'`)
  await shows(page, '.functions', '<img src=y onerror=alert(3)>')
  for (const place of ['header', 'nav', '.title', '[aria-label="Cached RDDs"]', '[aria-label="Accumulators"] code']) {
    await shows(page, place, MARKUP)
  }
  await photograph(page, 'failure')
  expect(await page.locator('body script, img:not([src="icon.svg"])').count()).toBe(0)
  expect(problems).toEqual([])
  expect(sc.status()).toMatchObject({ cached: [{ rdd: kept.id }], accumulators: [{ id: seen.id }] })
})
