// Each Vector128 operation, for each lane type, over awkward values. A line holds a hash of an operation's results.
// nodes: 1
using System.Numerics;
using System.Runtime.Intrinsics;

Integers<sbyte>(); Integers<byte>(); Integers<short>(); Integers<ushort>(); Integers<int>(); Integers<uint>(); Integers<long>(); Integers<ulong>();
Common<float>([0f, -0f, 1.5f, -2.5f, float.NaN, float.PositiveInfinity, 3e9f, -3e9f, float.Epsilon]);
Common<double>([0.0, -0.0, 1.5, -2.5, double.NaN, double.NegativeInfinity, 1e19, double.Epsilon, 7]);

var floats = Vector128.Create(2.5f, -3e9f, float.NaN, 5e9f);
Console.WriteLine($"{Vector128.ConvertToInt32(floats)} {Vector128.ConvertToUInt32(floats)} {Vector128.Round(floats)} {Vector128.Floor(floats)} {Vector128.Widen(floats)}");
var words = Vector128.Create(-1, 70000, int.MinValue, 255);
Console.WriteLine($"{Vector128.Narrow(words, ~words)} {Vector128.NarrowWithSaturation(words, ~words)} {Vector128.Widen(words)} {Vector128.Widen(words.AsUInt16())}");
Console.WriteLine($"{Vector128.ConvertToSingle(words)} {Vector128.ConvertToSingle(words.AsUInt32())} {Vector128.ConvertToDouble(words.AsUInt64())}");
Console.WriteLine($"{Vector128.Shuffle(words, Vector128.Create(3, 4, -1, 1))} {Vector128.Shuffle(words.AsByte(), Vector128.CreateSequence<byte>(250, 3))}");
Console.WriteLine($"{Vector256.Create(words, -words) * 3} {Vector64.Create(1, 2) + Vector64<int>.One}");
Console.WriteLine($"{Vector3.Cross(new(1, 2, 3), new(4, 5, 6.5f))} {Vector4.Transform(Vector4.One, Matrix4x4.CreateScale(2) * Matrix4x4.CreateTranslation(1, 2, 3))}");

static void Integers<T>() where T : IBinaryInteger<T>, IMinMaxValue<T>
{
    T[] values = [T.Zero, T.One, T.AllBitsSet, T.MinValue, T.MaxValue, T.MaxValue >> 1, T.CreateTruncating(0x5a5a5a5a5a5a5a5a), T.CreateTruncating(-77), T.MinValue + T.One];
    Common(values);
    Show(values, "shifts", (a, b) => $"{a << 3}{a >> 5}{a >>> 7}{b << 67}{b >> 35}");
    Show(values, "saturating", (a, b) => $"{Vector128.AddSaturate(a, b)}{Vector128.SubtractSaturate(a, b)}");
    Show(values, "sums", (a, b) => $"{Vector128.Sum(a)} {Vector128.Dot(a, b)} {a.ExtractMostSignificantBits()} {Vector128.AndNot(a, b)}");
}

static void Common<T>(T[] values)
{
    Show(values, "arithmetic", (a, b) => $"{a + b}{a - b}{a * b}{-a}{Vector128.Abs(a)}");
    Show(values, "extremes", (a, b) => $"{Vector128.Min(a, b)}{Vector128.Max(a, b)}");
    Show(values, "masks", (a, b) => $"{Vector128.Equals(a, b).AsByte()}{Vector128.LessThan(a, b).AsByte()}{Vector128.GreaterThanOrEqual(a, b).AsByte()}");
    Show(values, "questions", (a, b) => $"{a == b}{a != b}{a.Equals(b)}{Vector128.LessThanAny(a, b)}{Vector128.GreaterThanOrEqualAll(a, b)}");
    Show(values, "lanes", (a, b) => $"{a.WithElement(1, b[0])}{Vector128.ConditionalSelect(Vector128.GreaterThan(a, b), a, b)}{Vector128.CreateScalar(b[1])}");
}

static void Show<T>(T[] values, string name, Func<Vector128<T>, Vector128<T>, string> operate)
{
    Vector128<T> From(int start) => Vector128.Create(Enumerable.Range(start, 16).Select(index => values[index % values.Length]).ToArray());
    uint hash = 0;
    for (int left = 0; left < values.Length; left++)
        for (int right = 0; right < values.Length; right++)
            foreach (char character in operate(From(left), From(right))) hash = hash * 31 + character;
    Console.WriteLine($"{typeof(T).Name} {name} {hash:x8}");
}
