// A fused multiply-add rounds once, and an identity hash stays with its object.
using System.Runtime.CompilerServices;

var random = new Random(5);
long bits = 0;
int unlike = 0;
for (int i = 0; i < 200_000; i++)
{
    double x = random.NextDouble() - 0.5, y = random.NextDouble() * 1e3, fused = Math.FusedMultiplyAdd(x, y, -x * y);
    float single = MathF.FusedMultiplyAdd((float)x, (float)y, (float)(-x * y));
    if (fused != 0) unlike++;
    bits = bits * 31 + BitConverter.DoubleToInt64Bits(fused) + BitConverter.SingleToInt32Bits(single);
    bits += BitConverter.SingleToInt32Bits(float.Lerp((float)x, (float)y, 0.3f));
}
Console.WriteLine($"{bits} {unlike}");
double[] corners = [0.0, -0.0, double.Epsilon, double.MaxValue, double.NegativeInfinity, double.NaN];
foreach (double x in corners) Console.WriteLine(string.Join(" ", corners.Select(y => Math.FusedMultiplyAdd(x, 2, -y))));

var objects = Enumerable.Range(0, 20_000).Select(i => i % 2 == 0 ? new object() : new int[i % 5]).ToArray();
var hashes = objects.Select(RuntimeHelpers.GetHashCode).ToArray();
GC.Collect();
Console.WriteLine(objects.Select(each => each.GetHashCode()).SequenceEqual(hashes));
Console.WriteLine($"{hashes.Distinct().Count() > 19_900} {hashes.All(hash => hash >= 0)} {RuntimeHelpers.GetHashCode(null)}");
