// nodes: 1
// Structs that leave Equals and GetHashCode to ValueType, called where their class is known and where it is not.
using System.Runtime.CompilerServices;

Check(new Packed { A = 1, B = 2 }, new Packed { A = 1, B = 2 }, new Packed { A = 1, B = 3 });
Check(new Padded { A = 1, B = -2 }, new Padded { A = 1, B = -2 }, new Padded { A = 1, B = 1L << 40 });
Check(new Nested { Inner = { B = 5 }, Day = DayOfWeek.Friday, Bits = 7 }, new Nested { Inner = { B = 5 }, Day = DayOfWeek.Friday, Bits = 7 }, new Nested { Inner = { B = 6 }, Day = DayOfWeek.Friday, Bits = 7 });
Check(new Floats { X = 0.0, Y = float.NaN }, new Floats { X = -0.0, Y = -float.NaN }, new Floats { X = 0.0, Y = 1 });
Check(new Texts { Second = "ab" }, new Texts { Second = string.Concat("a", "b".AsSpan()) }, new Texts { First = "ab" });
Check(new Texts(), new Texts(), new Texts { Count = 0 });
Check(new Texts { Count = 3 }, new Texts { Count = 3 }, new Texts { Count = 4 });
Check(new Holder<Loose> { Value = new(12) }, new Holder<Loose> { Value = new(22) }, new Holder<Loose> { Value = new(13) });
Check(new Holder<decimal> { Value = 1.0m }, new Holder<decimal> { Value = 1.00m }, new Holder<decimal> { Value = 2 });
Check(new Holder<nint> { Value = -1 }, new Holder<nint> { Value = -1 }, new Holder<nint> { Value = 1 });
Check(new Holder<System.Runtime.Intrinsics.Vector128<float>>(), new(), new() { Value = System.Runtime.Intrinsics.Vector128.Create(1f) });
Console.WriteLine($"{new Empty().Equals(new Empty())} {new Empty().Equals(null)} {new Packed().Equals(new Padded())} {new Packed().Equals("")}");
var never = new Holder<Never> { Value = new() };
Console.WriteLine($"a field's own Equals is asked even about itself: {never.Equals(never)}");

var spread = Enumerable.Range(0, 4096).Select(index => new Packed { A = index & 63, B = index >> 6 }.GetHashCode());
Console.WriteLine($"a packed struct's hash uses all of its fields: {spread.Distinct().Count() > 4000}");

try { Console.WriteLine(new Four().Equals(new Four())); }
catch (NotSupportedException) { Console.WriteLine("an inline array refuses"); }

static void Check<T>(T value, T same, T other) where T : struct
{
    var set = new HashSet<T> { value, same, other };
    Console.WriteLine($"{typeof(T).Name}: {value.Equals(same)} {value.Equals(other)} {other.Equals(value)} {value.GetHashCode() == same.GetHashCode()} {set.Count}");
    Console.WriteLine($"  boxed: {Hide(value).Equals(same)} {Hide(value).Equals(other)} {Hide(value).GetHashCode() == same.GetHashCode()}");
}

[MethodImpl(MethodImplOptions.NoInlining)]
static object Hide(object value) => value;

struct Empty;
struct Packed { public int A, B; }
struct Padded { public byte A; public long B; }
struct Nested { public Packed Inner; public DayOfWeek Day; public uint Bits; }
struct Floats { public double X; public float Y; }
struct Texts { public string First, Second; public int? Count; }
struct Holder<T> { public T Value; }

[InlineArray(4)]
struct Four { int element; }

struct Loose(int number)
{
    readonly int number = number;
    public override bool Equals(object other) => other is Loose loose && loose.number % 10 == number % 10;
    public override int GetHashCode() => number % 10;
}

class Never
{
    public override bool Equals(object other) => false;
    public override int GetHashCode() => 0;
}
