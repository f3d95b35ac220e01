// A thread on another node reads one value from each page of 256 MiB. The first rounds warm up both heaps.
// flags: --partitioner remote/far.mjs
var data = new long[32 << 20];
long sum = 0, elapsed = 0;
for (int round = 1; round <= 3; round++)
{
    Array.Fill(data, round);
    var reader = new Thread(() =>
    {
        var clock = System.Diagnostics.Stopwatch.StartNew();
        long part = 0;
        for (int i = 0; i < data.Length; i += 512) part += data[i];
        elapsed = clock.ElapsedMilliseconds;
        sum += part;
    });
    reader.Start();
    reader.Join();
}
Console.Error.WriteLine($"kernel_ms {elapsed}");
Console.WriteLine(sum);
