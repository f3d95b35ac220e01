/** Tests that a name filter leaves out have no note, and are not listed. */
function listSkipped(tests) {
  const skipped = tests.filter((test) => test.result().note);
  for (const [reason, group] of Map.groupBy(skipped, (test) => test.result().note)) {
    console.log(`Skipped: ${reason}`);
    for (const test of group) console.log(`  ${test.module.relativeModuleId}: ${test.fullName}`);
  }
}

/**
 * Ends the run with the tests that this machine could not run, and one plain line of counts. A file that fails to
 * load, or an unhandled error, counts as a failure.
 */
export default class SummaryReporter {
  onTestRunEnd(modules, unhandledErrors) {
    const tests = modules.flatMap((module) => [...module.children.allTests()]);
    listSkipped(tests);
    const count = (state) => tests.filter((test) => test.result().state === state).length;
    const brokenSuites = modules
      .flatMap((module) => [module, ...module.children.allSuites()])
      .filter((suite) => suite.errors().length > 0);
    const failed = count('failed') + brokenSuites.length + unhandledErrors.length;
    const skipped = count('skipped') + count('pending');
    console.log(`${count('passed')} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`);
  }
}
