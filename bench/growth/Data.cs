// Parallel.For fills a shared array, and the origin adds it up. The argument is the scale.
var data = new long[int.Parse(args[0]) * 5_000_000];
var clock = System.Diagnostics.Stopwatch.StartNew();
Parallel.For(0, data.Length / 10_000, part =>
{
    for (int i = part * 10_000; i < (part + 1) * 10_000; i++) data[i] = (long)Math.Sqrt(i);
});
long sum = data.Sum();
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(sum);
