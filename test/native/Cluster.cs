// Native calls from threads that run on other nodes. The argument names the case.
using System.Runtime.InteropServices;

static void OnThreads(int count, Action<int> work)
{
    var threads = Enumerable.Range(0, count).Select(i => new Thread(() => work(i))).ToList();
    threads.ForEach(thread => thread.Start());
    threads.ForEach(thread => thread.Join());
}

unsafe
{
    switch (args[0])
    {
        case "state":
            var rows = new int[3, 4];
            var errors = new double[3];
            nint block = allocate(1 << 16);
            var names = new object[3];
            var gate = new object();
            OnThreads(3, i =>
            {
                errors[i] = erf(i);
                for (int turn = 0; turn < 20; turn++) Count((int*)block, gate);
                squares(ref rows[i, 0], 2 + i);
                Marshal.WriteIntPtr(block + 64, 8 * i, GCHandle.ToIntPtr(GCHandle.Alloc($"handle {i}")));
            });
            Console.WriteLine($"{count_call()} {sum(block, 1)} {sum(block + 8192, 1)} {string.Join(" ", rows.Cast<int>())} {errors.Sum():F6}");
            OnThreads(3, i => { lock (gate) names[i] = GCHandle.FromIntPtr(Marshal.ReadIntPtr(block + 64, 8 * (2 - i))).Target; });
            Console.WriteLine(string.Join(",", names));
            break;
        case "handle":
            nint place = allocate(16);
            OnThreads(2, i => ((nint*)place)[i] = GCHandle.ToIntPtr(GCHandle.Alloc("")));
            break;
        case "processes":
            // Only the origin's process changes its folder, so the other nodes must fetch the file.
            Directory.SetCurrentDirectory(AppContext.BaseDirectory);
            NativeLibrary.SetDllImportResolver(typeof(Rule).Assembly, (_, _, _) => NativeLibrary.Load("./libsample.so"));
            var processes = new int[3];
            OnThreads(3, i => processes[i] = process());
            Console.WriteLine(processes.Distinct().Count());
            break;
        case "long":
            process();
            OnThreads(2, i => take_seconds(int.Parse(args[1]) * i));
            Console.WriteLine("done");
            break;
        case "crash":
            Console.WriteLine("before");
            OnThreads(2, i => crash(8 * i + 8));
            break;
        case "abort":
            give_up();
            break;
        case "throw":
            apply(_ => throw new InvalidOperationException("from a callback"), 1);
            break;
        case "broken":
            absent();
            Missing();
            TakesList([]);
            break;
    }

    // The library's own memory, under a lock and by atomic operations.
    static void Count(int* memory, object gate)
    {
        count_call();
        lock (gate) memory[0]++;
        Interlocked.Add(ref memory[2048], 2);
    }
}

[DllImport("libm.so.6")] static extern double erf(double x);
[DllImport("sample")] static extern int count_call();
[DllImport("sample")] static extern int process();
[DllImport("sample")] static extern nint allocate(nint size);
[DllImport("sample")] static extern int sum(nint values, int count);
[DllImport("sample")] static extern void squares(ref int first, int count);
[DllImport("sample")] static extern void take_seconds(int seconds);
[DllImport("sample")] static extern int crash(nint address);
[DllImport("sample")] static extern void give_up();
[DllImport("sample")] static extern int apply(Rule rule, int x);
[DllImport("sample")] static extern void absent();
[DllImport("nowhere")] static extern void Missing();
[DllImport("sample", EntryPoint = "add")] static extern void TakesList(List<int> numbers);

delegate int Rule(int x);
