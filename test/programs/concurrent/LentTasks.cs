// A task whose delegate runs on another node ends at home as it would have: with its result, fault or cancellation.
var ambient = new AsyncLocal<string> { Value = "caller" };

static async Task Show<T>(string name, Func<int, Task<T>> start)
{
    var tasks = Enumerable.Range(0, 6).Select(start).ToArray();
    try { await Task.WhenAll(tasks); } catch (Exception) { }
    Console.WriteLine($"{name}: " + string.Join(" ", tasks.Select(task =>
        task.IsCompletedSuccessfully ? $"{task.Result}" : task.Exception?.InnerException.Message ?? $"{task.Status}")));
}

await Show("struct", i => Task.Run(() => (i, $"text {i}", i / 4m)));
await Show("object", i => Task.Run(() => new Version(i, 2)));
await Show("state", i => Task.Factory.StartNew(state => $"{state}!", i));
await Show("fault", i => Task.Run(() => i % 2 == 0 ? i : throw new FormatException($"bad-{i}")));
await Show("context", _ => Task.Run(() => ambient.Value));
await Show("async", i => Task.Run(async () => { await Task.Delay(i); return await Task.Run(() => i * i); }));
await Show("continued", i => Task.Run(() => i).ContinueWith(done => done.Result + 10));
await Show("cancelled before", _ => Task.Run(() => 1, new CancellationToken(true)));
await Show("cancelled inside", _ =>
{
    var source = new CancellationTokenSource();
    return Task.Run(() => { source.Cancel(); source.Token.ThrowIfCancellationRequested(); return 1; }, source.Token);
});

var children = new int[6];
await Show("parent", i => Task.Factory.StartNew(() =>
{
    Task.Factory.StartNew(() => { Thread.Sleep(20); children[i] = i + 1; }, TaskCreationOptions.AttachedToParent);
    return i;
}));
Console.WriteLine($"children: {string.Join(" ", children)}");

var ids = Enumerable.Range(0, 6).Select(_ => Task.Run(() => Task.CurrentId)).ToArray();
Console.WriteLine($"each knows its id: {ids.All(task => task.Result == task.Id)}");
