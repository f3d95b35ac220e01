// SIMD: Vector128 in user code, and the library's vectorised searches.
using System.Runtime.Intrinsics;

Kernel(100);
var clock = System.Diagnostics.Stopwatch.StartNew();
var result = Kernel(30_000);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(result);

static string Kernel(int passes)
{
    float[] x = new float[1 << 14], y = new float[1 << 14];
    var bytes = new byte[1 << 16];
    for (int i = 0; i < x.Length; i++) x[i] = i % 9;
    for (int i = 0; i < bytes.Length; i++) bytes[i] = (byte)(i % 200);
    long found = 0;
    for (int pass = 0; pass < passes; pass++)
    {
        for (int i = 0; i < x.Length; i += 4)
            (Vector128.Create<float>(y.AsSpan(i)) * 0.5f + Vector128.Create<float>(x.AsSpan(i))).CopyTo(y.AsSpan(i));
        found += bytes.AsSpan().Count((byte)(pass % 200)) + bytes.AsSpan().IndexOf((byte)250);
    }
    return $"{y[100]} {found}";
}
