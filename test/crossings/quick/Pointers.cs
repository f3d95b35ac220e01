// Pointers of every kind work from another node, and numbers stay as they are.
using System.IO.MemoryMappedFiles;
using System.Resources;
using System.Runtime.InteropServices;

unsafe
{
    var large = new double[4_000_000];
    var numbers = Enumerable.Range(0, 30_000).Select(n => (nint)n * n).ToArray();
    Console.WriteLine($"numbers: {Cross.On(() => numbers.Sum(number => (long)number))}");
    void* block = NativeMemory.Alloc(64 << 20);
    // So that the block's copy would not have the same address.
    for (int node = 0; node < 2; node++) Cross.On(() => Data.Kept = new byte[3 << 20]);
    var more = Enumerable.Range(0, 40_000).Select(n => (nuint)n * (nuint)n).ToArray();
    Console.WriteLine($"numbers beside a block: {Cross.On(() => more.Sum(number => (long)number))}");
    NativeMemory.Free(block);
    GC.KeepAlive(large);

    long* sums = stackalloc long[8];
    sums[0] = 5;
    Cross.On(() => sums[1] = sums[0] + 1);
    sums[2] = sums[1] + 1;
    Cross.On(() => Interlocked.Add(ref sums[3], sums[2]));
    Console.WriteLine($"stack: {sums[1]} {sums[2]} {sums[3]}");
    nint address = (nint)(sums + 1);
    Console.WriteLine($"stack as a number: {Cross.On(() => *(long*)address)}");

    Span<int> span = stackalloc int[] { 1, 2, 3 };
    Span<int>* spanPointer = &span;
    Cross.On(() => (*spanPointer)[2] += (*spanPointer)[0]);
    Console.WriteLine($"span: {span[2]}");

    Node* head = null;
    for (int value = 1; value <= 4; value++)
    {
        var node = (Node*)NativeMemory.Alloc((nuint)sizeof(Node));
        *node = new Node { Value = value, Next = head };
        head = node;
    }
    Console.WriteLine($"list: {Cross.On(() => { long sum = 0; for (Node* node = head; node != null; node = node->Next) sum += node->Value++; return sum; })} {head->Next->Value}");
    Cross.On(() => { NativeMemory.Free(head); return 0; });

    int** rows = stackalloc int*[2];
    for (int row = 0; row < 2; row++) *(rows[row] = (int*)NativeMemory.Alloc(4)) = row + 7;
    Console.WriteLine($"rows: {Cross.On(() => *rows[0] + *rows[1])}");

    var pinned = new[] { 1, 2, 3 };
    fixed (int* first = pinned) { nint second = (nint)(first + 1); Cross.On(() => *(int*)second = 9); }
    Console.WriteLine($"fixed: {pinned[1]}");
    fixed (byte* table = Data.Table) { byte* bytes = table; Console.WriteLine($"constant: {Cross.On(() => bytes[0] + bytes[3])}"); }
    fixed (long* total = &Data.Total) { long* field = total; Cross.On(() => *field += 5); }
    fixed (long* own = &Data.PerThread) { long* field = own; Cross.On(() => *field += 6); }
    Console.WriteLine($"statics: {Data.Total} {Data.PerThread}");
    Console.WriteLine(string.Create(4, 0, (text, _) => { text.Fill('-'); fixed (char* first = text) { char* at = first; Cross.On(() => at[1] = 'x'); } }));

    Cross.Use("function table", () => new Data(), data => data.Operations[1](7));
    Cross.Use("function as a number", () => (nint)(delegate*<int, int>)&Data.Square, code => ((delegate*<int, int>)code)(3));
    Cross.Use("function of a handle", () => typeof(Data).GetMethod("Twice").MethodHandle.GetFunctionPointer(), code => ((delegate*<long, int>)code)(3));
    Cross.Use("weak handle", () => GCHandle.ToIntPtr(GCHandle.Alloc(typeof(Data), GCHandleType.Weak)), handle => GCHandle.FromIntPtr(handle).Target);

    // Narrow writes to the same elements, from two nodes at once.
    var words = new long[64];
    using var start = new Barrier(2);
    var writers = Enumerable.Range(0, 2).Select(half => new Thread(() =>
    {
        _ = words.Sum();
        start.SignalAndWait();
        var halves = MemoryMarshal.Cast<long, int>(words.AsSpan());
        for (int index = half; index < halves.Length; index += 2) halves[index] = 1;
    })).ToList();
    writers.ForEach(thread => thread.Start());
    writers.ForEach(thread => thread.Join());
    Console.WriteLine($"halves: {words.Count(word => word == 0x1_0000_0001)}");
}

int part = 0;
Cross.Use("views", () => MemoryMappedFile.CreateNew(null, 4000), map =>
{
    using var view = map.CreateViewAccessor();
    view.Write(4 * ++part, part);
    return view.ReadInt32(4) + view.ReadInt32(8) + view.ReadInt32(12);
});
string[] names = ["NoElements", "NoMatch", "MoreThanOneElement"];
Cross.Use("resources", () => new ResourceManager("FxResources.System.Linq.SR", typeof(Enumerable).Assembly), texts => texts.GetString(names[part++ % 3]));

unsafe struct Node { public long Value, Spare; public Node* Next; }

unsafe class Data
{
    public static ReadOnlySpan<byte> Table => [1, 2, 3, 4];
    public static byte[] Kept;
    public static long Total;
    [ThreadStatic] public static long PerThread;
    public readonly delegate*<int, int>[] Operations = [&Twice, &Square];
    public static int Twice(int value) => 2 * value;
    public static int Square(int value) => value * value;
}
