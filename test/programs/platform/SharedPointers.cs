// nodes: 3
// flags: --partitioner round-robin
// Pointers that threads on other nodes follow: into native memory, pinned arrays, strings and a mapped file.
using System.IO.MemoryMappedFiles;
using System.Runtime.InteropServices;

unsafe class SharedPointers
{
    const int Count = 30_000;
    static IntPtr handedOver;
    static nint[] numbers = [-1, 12345, unchecked((nint)0xa55a_0000_0000_0007), nint.MaxValue];

    static void OnThreads(Action<int> work)
    {
        var threads = Enumerable.Range(0, 3).Select(index => new Thread(() => work(index))).ToList();
        threads.ForEach(thread => thread.Start());
        threads.ForEach(thread => thread.Join());
    }

    static long Sum(int* start, int* end)
    {
        long sum = 0;
        while (start < end) sum += *start++;
        return sum;
    }

    static void Main()
    {
        int* block = (int*)NativeMemory.AllocZeroed(Count, sizeof(int));
        int* end = block + Count;
        OnThreads(part => { for (int at = part; at < Count; at += 3) block[at] = at; });
        GC.Collect();
        var sums = new long[3];
        OnThreads(part => sums[part] = Sum(block, end) + new Span<int>(block, Count).IndexOf(20_000 + part));
        Console.WriteLine($"native: {Sum(block, end)} {string.Join(' ', sums)}");
        OnThreads(part => { if (part == 1) block = (int*)NativeMemory.Realloc(block, 2 * Count * sizeof(int)); });
        Console.WriteLine($"grown: {Sum(block, block + Count)}");
        NativeMemory.Free(block);

        var squares = new int[Count];
        fixed (int* first = squares)
        fixed (char* letters = "pointer" + Count)
        {
            IntPtr address = (IntPtr)first;
            char* text = letters;
            OnThreads(part => { for (int at = part; at < Count; at += 3) ((int*)address)[at] = at % 100 * text[part]; });
        }
        Console.WriteLine($"pinned: {squares.Sum()}");

        OnThreads(part =>
        {
            IntPtr own = Marshal.StringToHGlobalUni("shared text");
            IntPtr earlier = Interlocked.Exchange(ref handedOver, own);
            sums[part] = earlier == 0 ? 0 : Marshal.PtrToStringUni(earlier).Length;
            Marshal.FreeHGlobal(earlier);
        });
        GC.Collect();
        Console.WriteLine($"exchanged: {sums.Sum()} {Marshal.PtrToStringUni(handedOver)}");

        OnThreads(part => numbers[part]++);
        Console.WriteLine($"numbers: {string.Join(' ', numbers)}");

        string path = Path.GetTempFileName();
        File.WriteAllText(path, "mapped");
        using (var file = MemoryMappedFile.CreateFromFile(path))
        using (var view = file.CreateViewAccessor())
        {
            byte* acquired = null;
            view.SafeMemoryMappedViewHandle.AcquirePointer(ref acquired);
            byte* bytes = acquired;
            OnThreads(part => bytes[2 * part] -= 32);
            view.SafeMemoryMappedViewHandle.ReleasePointer();
        }
        Console.WriteLine(File.ReadAllText(path));
        File.Delete(path);

        // Other nodes' pointers must not keep an array alive once it is no longer pinned.
        var arrays = Enumerable.Range(0, 4).Select(_ => LendArray()).ToList();
        GC.Collect();
        Console.WriteLine($"collected: {arrays.Count(array => !array.IsAlive) >= 3}");
    }

    static WeakReference LendArray()
    {
        var array = new byte[100];
        fixed (byte* pinned = array)
        {
            byte* bytes = pinned;
            OnThreads(part => bytes[part] = 1);
        }
        return new WeakReference(array);
    }
}
