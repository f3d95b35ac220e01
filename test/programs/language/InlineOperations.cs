// Operations that compiled code does itself in the common case, at and beyond the edges of that case.
using System.Runtime.CompilerServices;

double[] edges =
[
    0, -0.0, 1, -1, 0.1, 360, 2 * Math.PI, 16777215, 16777216, 16777217.5, 1e300, double.MaxValue, double.Epsilon,
    3 * double.Epsilon, 2.2250738585072014e-308, Math.BitDecrement(2.0), Math.BitIncrement(1.0),
    double.PositiveInfinity, double.NegativeInfinity, double.NaN,
];
foreach (double left in edges)
    Console.WriteLine(string.Join(' ', edges.Select(right => $"{left % right:R}/{(float)left % (float)right:R}")));

var random = new Random(7);
long hash = 0;
for (int round = 0; round < 300_000; round++)
{
    double divisor = Math.ScaleB(random.NextDouble() + 0.5, round % 5 == 0 ? random.Next(-1074, 990) : random.Next(-3, 9));
    double multiple = divisor * random.NextInt64(1L << random.Next(28));
    double dividend = (round % 4) switch
    {
        0 => multiple,
        1 => Math.BitDecrement(multiple),
        2 => -Math.BitIncrement(multiple),
        _ => multiple + divisor * random.NextDouble(),
    };
    float single = (float)dividend % (float)divisor;
    hash = hash * 31 + BitConverter.DoubleToInt64Bits(dividend % divisor);
    hash = hash * 31 + (float.IsNaN(single) ? 1 : BitConverter.SingleToInt32Bits(single));
}
Console.WriteLine(hash);

for (int round = 0; round < 40_000; round++)
{
    var grid = new short[round % 7, round % 90];
    var cube = new string[2, round % 3, 3];
    if (grid.Length > 0) grid[round % 7 - 1, round % 90 - 1] = 5;
    if (cube.Length > 0) cube[1, round % 3 - 1, 2] = "last";
    foreach (short cell in grid) hash = hash * 3 + cell;
    foreach (string? cell in cube) hash = hash * 3 + (cell?.Length ?? 0);
    hash += grid.GetLength(0) + grid.GetUpperBound(1) + cube.GetLowerBound(2) + cube.GetLength(1);
}
Console.WriteLine(hash);
foreach (var (a, b, c) in new[] { (-1, 2, 2), (2, -1, 0), (-1, -1, 1), (65536, 65536, 1), (46341, 46341, 1), (0, 9, 1 << 20) })
{
    try { Console.WriteLine(new byte[a, b, c].Length); }
    catch (Exception error) { Console.WriteLine(error.GetType()); }
}

var thread = new Thread(() => Console.WriteLine($"{Descend(0) > 100} {RuntimeHelpers.TryEnsureSufficientExecutionStack()}"));
thread.Start();
thread.Join();
Console.WriteLine(Descend(0) > 100);

static int Descend(int depth)
{
    Span<int> room = stackalloc int[64];
    room[depth % 64] = 1;
    return RuntimeHelpers.TryEnsureSufficientExecutionStack() ? Descend(depth + 1) + room[depth % 64] : 0;
}
