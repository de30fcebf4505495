import type { Reporter, TestModule } from 'vitest/node';

/** A green run without a server proves much less, so it ends by saying what it left out. */
export default class SkipReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]) {
    const lines = modules.flatMap((module) => {
      const skipped = [...module.children.allTests('skipped')].length;
      const hadServer = module.project.getProvidedContext().endpoint;
      return hadServer || skipped === 0 ? [] : [`${String(skipped).padStart(6)}  ${module.relativeModuleId}`];
    });
    if (lines.length === 0) return;
    const rule = '!'.repeat(80);
    const title = 'THESE TESTS WERE SKIPPED: there is no S3 server. See localstack/README.md.';
    console.error([rule, title, ...lines, rule].join('\n'));
  }
}
