// Marshal's sizes, offsets and copies, for structs whose native layout is not their managed one.
// nodes: 1
using System.Runtime.InteropServices;

foreach (Type type in new[] { typeof(int), typeof(bool), typeof(char), typeof(Guid), typeof(Header), typeof(Packed), typeof(Wide), typeof(Union), typeof(Record), typeof(string), typeof(DayOfWeek), typeof(DateTime) })
{
    try { Console.WriteLine($"{type.Name}: {Marshal.SizeOf(type)}"); }
    catch (ArgumentException error) { Console.WriteLine(error.Message); }
}
Console.WriteLine(string.Join(" ", typeof(Header).GetFields().Select(field => Marshal.OffsetOf<Header>(field.Name))));

var header = new Header { Tag = 'x', IsSet = true, Name = "a name that is too long", Counts = [1, 2, 3], Inner = new Packed { Small = 1, Large = -2, Flag = true }, Day = DayOfWeek.Friday };
Header copy = RoundTrip(header, true);
Console.WriteLine($"{copy.Tag} {copy.IsSet} {copy.Name} {string.Join(",", copy.Counts)} {copy.Inner.Large} {copy.Day}");
Wide wide = RoundTrip(new Wide { Letter = 'é', Text = "naïve", Narrow = "café" }, false);
Console.WriteLine($"{wide.Letter} {wide.Text} {wide.Narrow}");
Console.WriteLine(RoundTrip(new Record { Id = 7, Ratio = 0.5 }, true).Ratio);
Console.WriteLine(RoundTrip(new Union { Whole = 0x0102030405060708 }, true).High);

static T RoundTrip<T>(T value, bool showsBytes)
{
    var bytes = new byte[Marshal.SizeOf<T>()];
    GCHandle pin = GCHandle.Alloc(bytes, GCHandleType.Pinned);
    Marshal.StructureToPtr(value, pin.AddrOfPinnedObject(), false);
    if (showsBytes) Console.WriteLine(Convert.ToHexString(bytes));
    T result = Marshal.PtrToStructure<T>(pin.AddrOfPinnedObject());
    Marshal.DestroyStructure<T>(pin.AddrOfPinnedObject());
    pin.Free();
    return result;
}

struct Header
{
    public char Tag;
    public bool IsSet;
    [MarshalAs(UnmanagedType.ByValTStr, SizeConst = 7)] public string Name;
    [MarshalAs(UnmanagedType.ByValArray, SizeConst = 3)] public short[] Counts;
    public Packed Inner;
    public DayOfWeek Day;
}

[StructLayout(LayoutKind.Sequential, Pack = 1)]
unsafe struct Packed { public byte Small; public long Large; [MarshalAs(UnmanagedType.U1)] public bool Flag; public fixed ushort Buffer[2]; }

[StructLayout(LayoutKind.Sequential, CharSet = CharSet.Unicode)]
struct Wide { public char Letter; public string Text; [MarshalAs(UnmanagedType.LPStr)] public string Narrow; }

[StructLayout(LayoutKind.Explicit)]
struct Union { [FieldOffset(0)] public long Whole; [FieldOffset(4)] public int High; }

[StructLayout(LayoutKind.Sequential)]
class Record { public long Id; public double Ratio; }
