// Threads write neighbouring bytes, fields and references, also through a span and a ref that they hold across barriers.
// nodes: 3
const int Workers = 3, Length = 3000;
var bytes = new byte[Length];
var names = new string[Length];
var pixels = new Pixel[Length];
var grid = new short[50, 60];
var totals = new long[Workers];
var checks = new long[Workers];
using var barrier = new Barrier(Workers);

var threads = Enumerable.Range(0, Workers).Select(worker => new Thread(() =>
{
    Span<byte> all = bytes;
    ref long mine = ref totals[worker];
    ref long neighbours = ref totals[(worker + 1) % Workers];
    for (int round = 1; round <= 10; round++)
    {
        for (int i = (worker + round) % Workers; i < Length; i += Workers)
        {
            all[i] = (byte)(all[i] * 3 + worker + round);
            names[i] = $"{worker}.{round}";
            grid[i / 60, i % 60] += (short)(worker - round);
        }
        foreach (ref var pixel in pixels.AsSpan())
        {
            if (worker == 0) pixel.Red += 1;
            else if (worker == 1) pixel.Green += 2;
            else pixel.Lit = round % 2 == 0;
        }
        mine += round * (worker + 1);
        barrier.SignalAndWait();
        foreach (byte value in all) checks[worker] += value;
        checks[worker] += neighbours;
        barrier.SignalAndWait();
    }
})).ToList();
threads.ForEach(thread => thread.Start());
threads.ForEach(thread => thread.Join());

Console.WriteLine($"{string.Join(',', bytes[..6])} {string.Join(',', names[^4..])} {grid.Cast<short>().Sum(cell => cell)}");
Console.WriteLine($"{pixels.Distinct().Single()} {string.Join(',', totals)} {string.Join(',', checks)}");

record struct Pixel(byte Red, byte Green, bool Lit);
