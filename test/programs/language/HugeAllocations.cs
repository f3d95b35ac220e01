// Allocations that no heap can hold throw, and the program goes on.
// nodes: 1
using System.Runtime.InteropServices;

int most = int.MaxValue;
Attempt("bytes", () => new byte[most]);
Attempt("negative", () => new byte[-most]);
Attempt("long length", () => new byte[most + 10L]);
Attempt("square", () => new int[most / 2, most / 2]);
Attempt("wide elements", () => new Page[most / 2]);
Attempt("string", () => new string('x', most));
Attempt("list", () => new List<long>(most));
Attempt("native", () => Marshal.AllocHGlobal(nint.MaxValue));
Attempt("modest", () => new byte[300_000_000].Length);
long sum = 0;
for (int round = 0; round < 60; round++) sum += new byte[100_000_000 + round].Length;
Console.WriteLine($"{sum} bytes of garbage");

static void Attempt(string name, Func<object> allocate)
{
    try { Console.WriteLine($"{name}: {allocate()}"); }
    catch (Exception error) { Console.WriteLine($"{name}: {error.GetType().Name}"); }
}

unsafe struct Page { fixed byte bytes[60_000]; }
