// Unions, packed structs and inline arrays, in variables, fields, arrays and boxes, and across calls.
// nodes: 1
// collect: 11
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

var word = new Word { Real = -1.5 };
word.Low = 0x1234;
word.Middle ^= 0xffff;
Console.WriteLine($"{word.Bits:x} {Swap(word).Bits:x} {((Word)(object)Swap(word)).High} {word.Equals(Swap(Swap(word)))}");

var packets = new Packet[3];
for (int index = 0; index < 3; index++) packets[index] = Stamp(new Packet { Tag = (byte)index, Time = index + 0.25, Port = 80 });
Console.WriteLine($"{Unsafe.SizeOf<Packet>()} {Convert.ToHexString(MemoryMarshal.AsBytes(packets.AsSpan()))}");
Console.WriteLine(MemoryMarshal.Read<Packet>(MemoryMarshal.AsBytes(packets.AsSpan())[11..]).Time);

var variants = Enumerable.Range(0, 50).Select(number => new Variant { Text = new string('v', number), Number = number }).ToArray();
var ring = new Holder();
for (int index = 0; index < 5; index++) ring.Names[index] = (index, $"name {index}");
var copy = ring.Names;
ring.Names[2].Name = "changed";
GC.Collect();
Console.WriteLine($"{variants.Sum(each => ((string)each.Any).Length + each.Number)} {copy[2]} {ring.Names[2]} {string.Join('+', ring.Names[3..].ToArray())}");

var overlay = new Overlay { Whole = 0x0102030405060708 };
overlay.Part++;
Console.WriteLine($"{overlay.Whole:x} {overlay.Part}");

Flagged truth = new() { Byte = 2 };
Console.WriteLine($"{truth.Byte} {(truth.Flag ? "set" : "clear")} {Unsafe.BitCast<Word, double>(word)} {Unsafe.BitCast<long, Word>(-2).High}");

[MethodImpl(MethodImplOptions.NoInlining)]
static Word Swap(Word word) => word with { Low = word.High, High = word.Low };

[MethodImpl(MethodImplOptions.NoInlining)]
static Packet Stamp(Packet packet) => packet with { Port = (ushort)(packet.Port + packet.Tag), Time = -packet.Time };

[StructLayout(LayoutKind.Explicit)]
struct Word
{
    [FieldOffset(0)] public double Real;
    [FieldOffset(0)] public long Bits;
    [FieldOffset(0)] public int Low;
    [FieldOffset(3)] public ushort Middle;
    [FieldOffset(4)] public int High;
}

[StructLayout(LayoutKind.Sequential, Pack = 1)]
struct Packet { public byte Tag; public double Time; public ushort Port; }

[StructLayout(LayoutKind.Explicit)]
struct Variant { [FieldOffset(0)] public int Number; [FieldOffset(8)] public string Text; [FieldOffset(8)] public object Any; }

[StructLayout(LayoutKind.Explicit)]
struct Flagged { [FieldOffset(0)] public byte Byte; [FieldOffset(0)] public bool Flag; }

[StructLayout(LayoutKind.Explicit)]
class Overlay { [FieldOffset(0)] public long Whole; [FieldOffset(2)] public short Part; }

[InlineArray(5)]
struct Five<T> { T first; }

class Holder { public Five<(int Id, string Name)> Names; }
