// Every kind of marshalling, against sample.c. Each part has a thread of its own, which another node may run.
// package: Microsoft.Data.Sqlite 10.0.12
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Loader;
using System.Text;
using Microsoft.Data.Sqlite;
using Microsoft.Win32.SafeHandles;
using static Sample;

Action[] parts = [Parts.Numbers, Parts.Structs, Parts.Text, Parts.Arrays, Parts.Fields, Parts.Handles, Parts.Callbacks, Parts.Pointers, Parts.Memory, Parts.Libraries, Parts.Refusals, Parts.Package];
foreach (var part in parts)
{
    Console.Write($"{part.Method.Name}:");
    var thread = new Thread(() => part());
    thread.Start();
    thread.Join();
    Console.WriteLine();
}

static unsafe class Parts
{
    static void Show(params object[] values) => Console.Write($" {string.Join(",", values)};");

    static void Fails(Action action, string mention)
    {
        try { action(); Show("no exception"); }
        catch (Exception e) { Show(e.GetType().Name, e.Message.Contains(mention)); }
    }

    public static void Numbers()
    {
        Show(add(2, -5), widen(-1, 255, -300, 65535, 4_000_000_000, 1L << 60), minus_one(), halve(3));
        Show(many(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, -18));
        Show(FromBool(true), ToBool(256), ToByteBool(256), FromVariant(true), FromChar('A'), ToChar(66), FromWideChar('€'), FromEnum(DayOfWeek.Friday));
        Show(FromDate(new DateTime(2000, 1, 1, 12, 0, 0)), ToDate(36526.25).Ticks);
        Show(fail_with(2), Marshal.GetLastPInvokeError(), fail_with(0), Marshal.GetLastPInvokeError(), GeneratedFail(13), Marshal.GetLastPInvokeError());
        Show(status(0));
        Fails(() => status(unchecked((int)0x80070057)), "");
    }

    public static void Structs()
    {
        Show(swap(new(1, 2)), scale(new(1, 2, 3), 1.5f), grow(new(1.5, 2)), rotate(100, new(1, 2, 3)), reverse(new(1, 2, 3)), bump(new(1, 500)));
        var buffer = new FloatBuffer();
        for (int i = 0; i < 4; i++) buffer.Values[i] = i + .5f;
        Show(sum_buffer(buffer), bits_of(new() { Real = 1 }), crowded(1, 2, 3, 4, 5, new(6, 7), 8), flip(new(true, 1)));
        var point = new Point(1, 2);
        move(ref point);
        var holder = new PointClass { X = 3 };
        move(holder);
        move((PointClass)null);
        Show(point, holder.X, holder.Y, FirstOfGuid(new Guid("00000007-0000-0000-0000-000000000000"), 1));
    }

    public static void Text()
    {
        Show(length("naïve"), length(null), wide_length("naïve"), greet("wörld"), GeneratedLength("€"), GeneratedGreet("you"));
        Show(Marshal.PtrToStringAnsi(version()), Marshal.PtrToStringUTF8(last_error()));
        string text = "me";
        replace(ref text);
        ReplaceOut(out string made);
        string generated = "again";
        GeneratedReplace(ref generated);
        StringBuilder narrow = new("hé", 10), wide = new("ho", 10);
        shout(narrow, 10);
        shout_wide(wide);
        Show(text, made, generated, narrow, wide, total_length(["a", "bcd", null], 3), CustomGreet("custom"), Upper.Cleaned);
    }

    public static void Arrays()
    {
        var numbers = new int[5];
        squares(numbers, 5);
        bool[] inOnly = [true, false], both = [true, false];
        NegateCopy(inOnly, 2);
        negate(both, 2);
        make_range(out int[] range, out _);
        Show(string.Join(" ", numbers), sum(numbers, 5), sum(null, 0), inOnly[0], both[0], both[1], string.Join(" ", range));
        Show(SumGrid(new[,] { { 1, 2 }, { 3, 4 } }, 4), GeneratedSum(numbers.AsSpan(2), 3), GeneratedSum(stackalloc[] { 7, 8 }, 2));
    }

    public static void Fields()
    {
        var shop = new Shop { Name = "corner", Code = "abcdef", IsOpen = true, Marks = [1, 2, 3], At = new(4, 5), Rule = x => x * 1000 };
        Show(describe(shop), Marshal.SizeOf<Shop>());
        var rule = shop.Rule;
        reopen(ref shop);
        Show(shop.Name, shop.Code, shop.IsOpen, shop.Marks[0], shop.Rule == rule);
        var toggle = new SwitchClass();
        NegateSwitch(toggle, 1);
        Show(toggle.IsOn);
    }

    public static void Handles()
    {
        var counter = open_counter(5);
        open_into(out var other);
        Show(next(counter), next(other), NextByRef(new HandleRef(other, other.DangerousGetHandle())), counters_open());
        counter.Dispose();
        other.Dispose();
        Show(counters_open());
        Fails(() => next(counter), "");
        Fails(() => next(null), "");
    }

    [UnmanagedCallersOnly] static int Triple(int x) => 3 * x;
    [UnmanagedCallersOnly] static int Compare(int* a, int* b) => *a - *b;

    public static void Callbacks()
    {
        int Nested(int depth) => depth == 0 ? 0 : apply(Nested, depth - 1);
        Show(apply(x => x * 2, 4), Nested(200), call_many(many), ApplyPointer(&Triple, 5));
        Show(call_structs((f, l) => new(f.X + f.Z, (int)l.C), p => new(0, 0, p.Y)));
        Show(call_text((string text, bool flag, ref int local, int[] values, int count) => { local += values.Sum(); return $"{text}{flag}"; }));
        Show(apply(x => { Thread.Sleep(1); GC.Collect(); return Task.Run(() => apply(y => y + x, 1)).Result; }, 10));
        Show(on_threads(x => add(x, 1)));
        // Each is inside its callback while the other makes its call.
        using var barrier = new Barrier(2);
        var results = new int[2];
        var threads = results.Select((_, i) => new Thread(() => results[i] = apply(x => { barrier.SignalAndWait(); return add(x, i); }, 10))).ToArray();
        foreach (var thread in threads) thread.Start();
        foreach (var thread in threads) thread.Join();
        Show(results[0], results[1]);
    }

    public static void Pointers()
    {
        var twice = Marshal.GetDelegateForFunctionPointer<Rule>(doubler());
        Rule own = x => x - 1;
        nint pointer = Marshal.GetFunctionPointerForDelegate(own);
        delegate* unmanaged<int, int> triple = &Triple;
        Show(twice(21), Marshal.GetFunctionPointerForDelegate(twice) == doubler(), apply(twice, 2), ((delegate* unmanaged[Cdecl]<int, int>)doubler())(8));
        Show(((delegate* unmanaged<int, int>)pointer)(5), Marshal.GetDelegateForFunctionPointer<Rule>(pointer) == own, triple(7));
        GC.KeepAlive(own);
        int[] values = [3, 1, 2];
        qsort(values, 3, 4, &Compare);
        Show(string.Join(" ", values), SumPinned(values), values[2]);
    }

    static int SumPinned(int[] values)
    {
        fixed (int* first = values)
        {
            var slice = new Slice { Values = first, Count = values.Length };
            int total = sum_slice(&slice);
            fill_slice(&slice);
            return total;
        }
    }

    public static void Memory()
    {
        int* table = get_table();
        table[1] = 20;
        Show(table[3], SumAt(table, 4), new ReadOnlySpan<int>(table, 4).IndexOf(20));
        const int Size = 3 << 20;
        var large = new Span<int>((void*)allocate(Size), Size / 4);
        large.Fill(1);
        int* start = (int*)Unsafe.AsPointer(ref large[0]);
        Show(SumAt(start, large.Length), Marshal.ReadInt32((nint)start, Size - 4));
        Marshal.FreeHGlobal((nint)start);
        nint block = Marshal.AllocHGlobal(8);
        Marshal.WriteInt32(block, 77);
        block = resize(block, 1000);
        keep(block);
        Show(add_to_kept(1), Marshal.ReadInt32(block));
        Marshal.WriteInt32(block, 5);
        Show(add_to_kept(1), Marshal.ReadInt32(block));
        release(block);
        int descriptor = open(typeof(Parts).Assembly.Location, 0);
        Show(Encoding.ASCII.GetString((byte*)map_file(descriptor, 2), 2), Marshal.PtrToStringUTF8(getenv("SAMPLE_SETTING")));
    }

    public static void Libraries()
    {
        var self = typeof(Parts).Assembly;
        nint library = NativeLibrary.Load("sample", self, null);
        Show(*(int*)NativeLibrary.GetExport(library, "table"), NativeLibrary.TryGetExport(library, "absent", out _), NativeLibrary.TryLoad("absent", out _));
        Show(NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "strlen", out _));
        Fails(() => NativeLibrary.Load("/absent.so"), "absent.so");
        Fails(() => Missing(), "'absent'");
        Fails(() => absent(), "'absent'");
        NativeLibrary.SetDllImportResolver(self, (name, _, _) => name == "alias" ? library : 0);
        AssemblyLoadContext.Default.ResolvingUnmanagedDll += (_, name) => name == "absent" ? library : 0;
        Marshal.Prelink(typeof(Sample).GetMethod(nameof(Aliased)));
        Show(Aliased(1, 2), Missing());
    }

    public static void Refusals()
    {
        Fails(() => TakesList(1, []), "parameter #2");
        Fails(() => TakesJagged([]), "parameter #1");
        Fails(() => ReturnsArray(), "return value");
        Fails(() => TakesGeneric(x => x), "parameter #1");
    }

    public static void Package()
    {
        using var database = new SqliteConnection("Data Source=:memory:");
        database.Open();
        database.CreateFunction("triple", (long x) => 3 * x);
        using var command = database.CreateCommand();
        command.CommandText = "select triple($n) || upper($text)";
        command.Parameters.AddWithValue("$n", 14);
        command.Parameters.AddWithValue("$text", "abc");
        Show(command.ExecuteScalar());
    }
}

record struct Point(int X, int Y);
record struct Floats(float X, float Y, float Z);
record struct Mixed(double Weight, int Count);
record struct Large(long A, long B, long C);
record struct Pair(long A, long B);
record struct Three(byte A, byte B, byte C);
record struct Switch(bool IsOn, float Level);
[StructLayout(LayoutKind.Sequential, Pack = 1)] record struct Packed(byte Tag, int Value);
unsafe struct FloatBuffer { public fixed float Values[4]; }
unsafe struct Slice { public int* Values; public int Count; }
[StructLayout(LayoutKind.Explicit)] struct Either { [FieldOffset(0)] public float Real; [FieldOffset(0)] public int Bits; }
[StructLayout(LayoutKind.Sequential)] class PointClass { public int X, Y; }
[StructLayout(LayoutKind.Sequential)] class SwitchClass { public bool IsOn; }

struct Shop
{
    public string Name;
    [MarshalAs(UnmanagedType.ByValTStr, SizeConst = 4)] public string Code;
    public bool IsOpen;
    [MarshalAs(UnmanagedType.ByValArray, SizeConst = 3)] public short[] Marks;
    public Point At;
    public Rule Rule;
}

delegate int Rule(int x);
delegate double Many(int a, double b, int c, float d, int e, double f, int g, double h, int i, double j, int k, double l, int m, double n, long o, double p, float q, sbyte r);
delegate Mixed Weigh(Floats floats, Large large);
delegate Large Enlarge(Point point);
delegate string Texts(string text, bool flag, ref int local, [MarshalAs(UnmanagedType.LPArray, SizeParamIndex = 4)] int[] values, int count);

class Counter() : SafeHandleZeroOrMinusOneIsInvalid(true)
{
    protected override bool ReleaseHandle() { close_counter(handle); return true; }
}

class Upper(string suffix) : ICustomMarshaler
{
    public static int Cleaned;
    public static ICustomMarshaler GetInstance(string cookie) => new Upper(cookie);
    public nint MarshalManagedToNative(object value) => Marshal.StringToCoTaskMemUTF8($"{value}{suffix}");
    public object MarshalNativeToManaged(nint value) => Marshal.PtrToStringUTF8(value).ToUpperInvariant();
    public void CleanUpNativeData(nint value) { Cleaned++; Marshal.FreeCoTaskMem(value); }
    public void CleanUpManagedData(object value) { }
    public int GetNativeDataSize() => -1;
}

static unsafe partial class Sample
{
    const string L = "sample";
    [DllImport(L)] public static extern int add(int a, int b);
    [DllImport(L)] public static extern long widen(sbyte a, byte b, short c, ushort d, uint e, long f);
    [DllImport(L)] public static extern sbyte minus_one();
    [DllImport(L)] public static extern float halve(float x);
    [DllImport(L)] public static extern double many(int a, double b, int c, float d, int e, double f, int g, double h, int i, double j, int k, double l, int m, double n, long o, double p, float q, sbyte r);
    [DllImport(L, EntryPoint = "identity")] public static extern int FromBool(bool x);
    [DllImport(L, EntryPoint = "identity")] public static extern bool ToBool(long x);
    [DllImport(L, EntryPoint = "identity")][return: MarshalAs(UnmanagedType.U1)] public static extern bool ToByteBool(long x);
    [DllImport(L, EntryPoint = "identity")] public static extern byte FromVariant([MarshalAs(UnmanagedType.I1)] bool x);
    [DllImport(L, EntryPoint = "identity")] public static extern byte FromChar(char x);
    [DllImport(L, EntryPoint = "identity")] public static extern char ToChar(long x);
    [DllImport(L, EntryPoint = "identity", CharSet = CharSet.Unicode)] public static extern ushort FromWideChar(char x);
    [DllImport(L, EntryPoint = "identity")] public static extern int FromEnum(DayOfWeek x);
    [DllImport(L, EntryPoint = "same_double")] public static extern double FromDate(DateTime x);
    [DllImport(L, EntryPoint = "same_double")] public static extern DateTime ToDate(double x);
    [DllImport(L, SetLastError = true)] public static extern int fail_with(int error);
    [LibraryImport(L, EntryPoint = "fail_with", SetLastError = true)] public static partial int GeneratedFail(int error);
    [DllImport(L, PreserveSig = false)] public static extern int status(int code);

    [DllImport(L)] public static extern Point swap(Point p);
    [DllImport(L)] public static extern Floats scale(Floats f, float by);
    [DllImport(L)] public static extern Mixed grow(Mixed m);
    [DllImport(L)] public static extern Large rotate(int first, Large l);
    [DllImport(L)] public static extern Three reverse(Three t);
    [DllImport(L)] public static extern Packed bump(Packed p);
    [DllImport(L)] public static extern float sum_buffer(FloatBuffer b);
    [DllImport(L)] public static extern int bits_of(Either e);
    [DllImport(L)] public static extern long crowded(int a, int b, int c, int d, int e, Pair p, int f);
    [DllImport(L)] public static extern Switch flip(Switch s);
    [DllImport(L)] public static extern void move(ref Point p);
    [DllImport(L)] public static extern void move(PointClass p);
    [DllImport(L, EntryPoint = "sum")] public static extern int FirstOfGuid([MarshalAs(UnmanagedType.LPStruct)] Guid id, int n);

    [DllImport(L)] public static extern int length(string s);
    [DllImport(L, CharSet = CharSet.Unicode)] public static extern int wide_length(string s);
    [DllImport(L)] public static extern string greet([MarshalAs(UnmanagedType.LPUTF8Str)] string name);
    [LibraryImport(L, EntryPoint = "length", StringMarshalling = StringMarshalling.Utf8)] public static partial int GeneratedLength(string s);
    [LibraryImport(L, EntryPoint = "greet", StringMarshalling = StringMarshalling.Utf8)] public static partial string GeneratedGreet(string s);
    [LibraryImport(L, EntryPoint = "replace", StringMarshalling = StringMarshalling.Utf8)] public static partial void GeneratedReplace(ref string s);
    [DllImport(L)] public static extern nint version();
    [DllImport(L)] public static extern nint last_error();
    [DllImport(L)] public static extern void replace(ref string s);
    [DllImport(L, EntryPoint = "replace")] public static extern void ReplaceOut(out string s);
    [DllImport(L)] public static extern void shout(StringBuilder s, int size);
    [DllImport(L, CharSet = CharSet.Unicode)] public static extern void shout_wide(StringBuilder s);
    [DllImport(L)] public static extern int total_length(string[] s, int n);
    [DllImport(L, EntryPoint = "greet")]
    [return: MarshalAs(UnmanagedType.CustomMarshaler, MarshalTypeRef = typeof(Upper))]
    public static extern string CustomGreet([MarshalAs(UnmanagedType.CustomMarshaler, MarshalTypeRef = typeof(Upper), MarshalCookie = "?")] string name);

    [DllImport(L)] public static extern int sum(int[] a, int n);
    [DllImport(L, EntryPoint = "sum")] public static extern int SumGrid(int[,] a, int n);
    [DllImport(L, EntryPoint = "sum")] public static extern int SumAt(int* a, int n);
    [LibraryImport(L, EntryPoint = "sum")] public static partial int GeneratedSum(ReadOnlySpan<int> a, int n);
    [DllImport(L)] public static extern void squares(int[] a, int n);
    [DllImport(L)] public static extern void negate([In, Out] bool[] a, int n);
    [DllImport(L, EntryPoint = "negate")] public static extern void NegateCopy(bool[] a, int n);
    [DllImport(L, EntryPoint = "negate")] public static extern void NegateSwitch([In, Out] SwitchClass s, int n);
    [DllImport(L)] public static extern void make_range([MarshalAs(UnmanagedType.LPArray, SizeParamIndex = 1)] out int[] a, out int n);
    [DllImport(L)] public static extern int describe(Shop s);
    [DllImport(L)] public static extern void reopen(ref Shop s);
    [DllImport(L)] public static extern int sum_slice(Slice* s);
    [DllImport(L)] public static extern void fill_slice(Slice* s);

    [DllImport(L)] public static extern Counter open_counter(int start);
    [DllImport(L)] public static extern void open_into(out Counter c);
    [DllImport(L)] public static extern int next(Counter c);
    [DllImport(L, EntryPoint = "next")] public static extern int NextByRef(HandleRef c);
    [DllImport(L)] public static extern void close_counter(nint c);
    [DllImport(L)] public static extern int counters_open();

    [DllImport(L)] public static extern int apply(Rule f, int x);
    [DllImport(L, EntryPoint = "apply")] public static extern int ApplyPointer(delegate* unmanaged<int, int> f, int x);
    [DllImport(L)] public static extern nint doubler();
    [DllImport(L)] public static extern double call_many(Many f);
    [DllImport(L)] public static extern double call_structs(Weigh f, Enlarge g);
    [DllImport(L)] public static extern int call_text(Texts f);
    [DllImport(L)] public static extern int on_threads(Rule f);
    [DllImport("libc")] public static extern void qsort(int[] values, nint count, nint size, delegate* unmanaged<int*, int*, int> compare);

    [DllImport(L)] public static extern int* get_table();
    [DllImport(L)] public static extern nint allocate(nint size);
    [DllImport(L)] public static extern void release(nint block);
    [DllImport(L)] public static extern nint resize(nint block, nint size);
    [DllImport(L)] public static extern void keep(nint block);
    [DllImport(L)] public static extern int add_to_kept(int x);
    [DllImport(L)] public static extern nint map_file(int descriptor, nint size);
    [DllImport("libc")] public static extern int open(string path, int flags);
    [DllImport("libc")] public static extern nint getenv(string name);

    [DllImport("absent", EntryPoint = "minus_one")] public static extern sbyte Missing();
    [DllImport(L)] public static extern void absent();
    [DllImport("alias", EntryPoint = "add")] public static extern int Aliased(int a, int b);
    [DllImport(L, EntryPoint = "add")] public static extern int TakesList(int a, List<int> list);
    [DllImport(L, EntryPoint = "add")] public static extern int TakesJagged(int[][] rows);
    [DllImport(L, EntryPoint = "add")] public static extern int[] ReturnsArray();
    [DllImport(L, EntryPoint = "add")] public static extern int TakesGeneric(Func<int, int> f);
}
