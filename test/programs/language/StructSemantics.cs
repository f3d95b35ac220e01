// Value types: copies, layout, inline arrays, ref returns and fields, defensive copies, boxing and Nullable.
// nodes: 1
// collect: 7
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

var line = new Line { From = new Point(1, 2), To = new Point(3, 4), Name = "first" };
var copy = line;
copy.To.X = 30;
copy.Name = "second";
Console.WriteLine($"assignment copies: {line} / {copy}");
Console.WriteLine($"argument copies: {Reversed(line)} / {line}");
line = Reversed(line);
Console.WriteLine($"result overwrites its argument: {line}");
var point = new Point(1, 2);
point = new Point(point.Y, point.X);
Console.WriteLine($"constructor reads its target: {point}");
Console.WriteLine($"earlier argument is already copied: {Both(point, point.Bump())}");

Point[] points = [new(5, 0), new(9, 0), new(7, 0)];
ref Point widest = ref Widest(points);
widest.Y = 99;
points[0].Bump();
Console.WriteLine($"ref return: {string.Join(" ", points)}");
int total = 10;
var counter = new Counter(ref total);
counter.Add(5);
counter.Target = ref points[2].Y;
counter.Add(6);
Console.WriteLine($"ref field: {total} {points[2]}");
var holder = new Holder();
holder.Frozen.Bump();
holder.Open.Bump();
BumpIn(in holder.Open);
Console.WriteLine($"defensive copies: {holder.Frozen} {holder.Open}");

var union = new Union { Real = 1.0f };
union.LowByte = 0xAB;
Console.WriteLine($"explicit layout: {union.Bits:X8} {union.HighHalf:X4} {union.Real}");
unsafe
{
    Padded padded = default;
    Console.WriteLine($"sizes: {sizeof(Union)} {sizeof(Padded)} {sizeof(Packed)} {sizeof(Empty)} {sizeof(Sized)} {Unsafe.SizeOf<long?>()} {sizeof(Four<short>)}");
    Console.WriteLine($"offsets: {(byte*)&padded.B - (byte*)&padded} {(byte*)&padded.C - (byte*)&padded}");
}
var words = new Four<string>();
for (int i = 0; i < 4; i++) words[i] = "w" + i;
var otherWords = words;
((Span<string>)otherWords).Reverse();
Console.WriteLine($"inline array: {words[0]} {words[^1]} / {otherWords[0]} {otherWords[^1]}");

object box = point;
((IBumpable)box).Bump();
((Point)box).Bump();
Console.WriteLine($"box is its own copy: {box} {point}");
Console.WriteLine($"default Equals: {new Point(1, 2).Equals(new Point(1, 2))} {line.Equals(copy)} {copy.Equals(copy with { Name = string.Concat("sec", "ond") })}");
Console.WriteLine($"default Equals on doubles: {new Reading(0.0).Equals(new Reading(-0.0))} {new Reading(double.NaN).Equals(new Reading(double.NaN))}");
Console.WriteLine($"default ToString: {new Empty()}");
Console.WriteLine($"enum unboxing: {(byte)(object)Level.High} {(Level)(object)(byte)1} {(object)Level.High is byte}");

int? some = 5, none = null;
object boxedSome = some, boxedNone = none;
Console.WriteLine($"Nullable boxing: {boxedSome.GetType().Name} {boxedNone is null} {(int?)boxedSome} {((int?)boxedNone).HasValue} {(Point?)box}");
Console.WriteLine($"Nullable lifting: {some + 1} [{some + none}] {none < some} {none ?? -1} {(box as int?).HasValue} {none.Equals(null)}");
try { Console.WriteLine(none.Value); }
catch (InvalidOperationException e) { Console.WriteLine($"Nullable.Value: {e.Message}"); }
try { Console.WriteLine((long?)boxedSome); }
catch (InvalidCastException e) { Console.WriteLine($"int unboxed as long?: {e.GetType().Name}"); }

static Line Reversed(Line line)
{
    Line result = default;
    result.From = line.To;
    result.To = line.From;
    result.Name = line.Name;
    line.Name = "changed in the callee";
    return result;
}

static string Both(Point first, Point second) => $"{first} {second}";

static void BumpIn(in Point point) => point.Bump();

static ref Point Widest(Point[] points)
{
    ref Point best = ref points[0];
    foreach (ref Point point in points.AsSpan())
    {
        if (point.X > best.X) best = ref point;
    }
    return ref best;
}

interface IBumpable { Point Bump(); }

struct Point(int x, int y) : IBumpable
{
    public int X = x, Y = y;
    public Point Bump() { X++; return this; }
    public override readonly string ToString() => $"({X},{Y})";
}

struct Line
{
    public Point From, To;
    public string Name;
    public override readonly string ToString() => $"{Name} {From}-{To}";
}

ref struct Counter(ref int target)
{
    public ref int Target = ref target;
    public void Add(int amount) => Target += amount;
}

[StructLayout(LayoutKind.Explicit)]
struct Union
{
    [FieldOffset(0)] public float Real;
    [FieldOffset(0)] public uint Bits;
    [FieldOffset(0)] public byte LowByte;
    [FieldOffset(2)] public ushort HighHalf;
}

class Holder { public readonly Point Frozen; public Point Open; }
readonly struct Reading(double value) { public readonly double Value = value; }
struct Padded { public byte A; public long B; public short C; }
[StructLayout(LayoutKind.Sequential, Pack = 1)] struct Packed { public byte A; public long B; public short C; }
[StructLayout(LayoutKind.Sequential, Size = 40)] struct Sized { public int A; }
[InlineArray(4)] struct Four<T> { T element; }
struct Empty;
enum Level : byte { Low = 1, High = 200 }
