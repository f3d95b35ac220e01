// Ten million calls of a trivial function of the C library.
using System.Runtime.InteropServices;

Sum(1_000_000);
var clock = System.Diagnostics.Stopwatch.StartNew();
long total = Sum(10_000_000);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(total);

static long Sum(int count)
{
    long total = 0;
    for (int i = 0; i < count; i++) total += abs(500 - i);
    return total;
}

[DllImport("libc")] static extern int abs(int value);
