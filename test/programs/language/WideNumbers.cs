// decimal, Int128, BigInteger and Half, and checked conversions between every pair of number types.
// nodes: 1
using System.Numerics;

Console.WriteLine($"{1m / 3} {2.50m * 1.10m} {decimal.MaxValue % 7777.77m} {Math.Round(2.345m, 2)} {Math.Round(-2.5m, MidpointRounding.AwayFromZero)}");
Console.WriteLine($"{(decimal)0.1f} {(double)79228162514264337593543950335m} {(decimal)1e-20} {decimal.Parse("1e-28", System.Globalization.NumberStyles.Float) / 2}");
Console.WriteLine(Attempt(() => decimal.MaxValue + decimal.Parse("1")) + " " + Attempt(() => 1m / decimal.Parse("0")));
Int128 big = Int128.MaxValue / 12345678901234567;
Console.WriteLine($"{big} {big * -977 % ulong.MaxValue} {big >> 70} {(UInt128)big << 55:x} {Int128.LeadingZeroCount(big)} {(double)big} {(Int128)(-1e30)}");
Console.WriteLine($"{Math.BigMul(long.MinValue, long.MaxValue)} {Math.BigMul(ulong.MaxValue, ulong.MaxValue)} {Attempt(() => checked(big * big))}");
BigInteger power = BigInteger.Pow(7, 3000);
Console.WriteLine($"{power.ToString()[1000..1030]} {power / BigInteger.Pow(11, 2400)} {BigInteger.ModPow(power, power >> 8000, (BigInteger.One << 127) - 1)}");
Console.WriteLine($"{(Half)65519f} {(Half)65520f} {(Half)1e-7} {(Half)0.1 + (Half)0.2} {Half.Sqrt((Half)2)} {Complex.Sqrt(-4) * new Complex(1, 2)}");

double[] reals = [-0.9, -1, 127.9, 255.9, 256, 2147483647.9, 2147483648, -2147483648.9, 4294967295.5, 9223372036854775807, -9223372036854775808, 1.8446744073709552e19, double.NaN];
From(reals);
From(reals.Select(real => (float)real).ToArray());
From<long>([-1, 128, -129, 65536, int.MinValue, uint.MaxValue, long.MinValue, long.MaxValue]);
From<ulong>([127, 1UL << 31, 1UL << 63, ulong.MaxValue]);
From<int>([-1, 255, 32768, int.MinValue]);
From<uint>([200, uint.MaxValue]);

long[] edges = [0, 1, -1, 3037000499, 3037000500, -4294967296, 2147483648, long.MaxValue, long.MinValue];
foreach (long left in edges)
    Console.WriteLine(string.Join(' ', edges.Select(right => $"{Attempt(() => checked(left * right))},{Attempt(() => checked((ulong)left * (ulong)Math.Abs(right / 2)))},{Attempt(() => checked(left - right))}")));

static void From<T>(T[] values) where T : INumber<T>
{
    foreach (T value in values)
        Console.WriteLine($"{value}: {To<T, sbyte>(value)} {To<T, byte>(value)} {To<T, short>(value)} {To<T, int>(value)} {To<T, uint>(value)} {To<T, long>(value)} {To<T, ulong>(value)} {To<T, nuint>(value)} {To<T, float>(value)}");
}

static string To<T, U>(T value) where T : INumber<T> where U : INumber<U> => $"{Attempt(() => U.CreateChecked(value))}/{U.CreateSaturating(value)}";

static string Attempt<T>(Func<T> compute)
{
    try { return $"{compute()}"; }
    catch (ArithmeticException error) { return error.GetType().Name[..4]; }
}
