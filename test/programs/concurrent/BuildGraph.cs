// A graph of continuations, as in a build tool: a failure and a cancellation reach the steps that depend on them.
using var stop = new CancellationTokenSource();
var steps = new Dictionary<string, Task<string>>();
Step("parse", () => "ast");
Step("assets", () => "png");
Step("check", () => "types", "parse");
Step("emit", () => "code", "parse", "check");
Step("lint", () => throw new LintException(17), "parse");
Step("bundle", () => "zip", "emit", "assets");
Step("publish", () => "done", "bundle", "lint");
steps["watch"] = Task.Run(() =>
{
    stop.Token.WaitHandle.WaitOne();
    stop.Token.ThrowIfCancellationRequested();
    return "never";
}, stop.Token);
_ = steps["lint"].ContinueWith(_ => stop.Cancel(), TaskContinuationOptions.OnlyOnFaulted);

foreach (var (name, step) in steps)
{
    try { Console.WriteLine($"{name}: {await step}"); }
    catch (LintException error) { Console.WriteLine($"{name}: {step.Status} at line {error.Line}"); }
    catch (OperationCanceledException error) { Console.WriteLine($"{name}: {step.Status} {error.CancellationToken == stop.Token}"); }
}

void Step(string name, Func<string> work, params string[] inputs) =>
    steps[name] = Task.WhenAll(inputs.Select(input => steps[input]))
        .ContinueWith(done => $"{work()}({string.Join(", ", done.Result)})", TaskContinuationOptions.OnlyOnRanToCompletion);

class LintException(int line) : Exception
{
    public int Line => line;
}
