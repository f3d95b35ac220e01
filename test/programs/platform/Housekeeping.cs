// What a job does around its work. Each part has a thread of its own, which another node may run.
// nodes: 1,2
// flags: --partitioner round-robin
using System.Diagnostics;
using System.IO.MemoryMappedFiles;
using System.IO.Pipes;
using System.Net.Sockets;
using System.Runtime;
using System.Runtime.Loader;

static string Outcome(Action action)
{
    try { action(); return "ok"; } catch (Exception e) { return e.GetType().Name; }
}
static void OnThread(Action action)
{
    var thread = new Thread(() => action());
    thread.Start();
    thread.Join();
}
string unique = $"job-{Guid.NewGuid():N}";

OnThread(() =>
{
    Console.WriteLine(Mutex.TryOpenExisting(unique, out _));
    using (var first = new Mutex(true, unique, out bool isNew))
    {
        using var second = new Mutex(true, $@"Local\{unique}", out bool isNewAgain);
        using var global = new Mutex(false, $@"Global\{unique}", out bool isAnother);
        Console.WriteLine($"{isNew} {isNewAgain} {isAnother} {Outcome(() => WaitHandle.WaitAny([first, global]))} {Outcome(() => new Mutex(false, "a/b"))}");
        OnThread(() => { using var opened = Mutex.OpenExisting(unique); Console.WriteLine($"{opened.WaitOne(20)} {Outcome(opened.ReleaseMutex)}"); });
        second.ReleaseMutex();
        OnThread(() => first.WaitOne());
        Console.WriteLine(Outcome(() => first.WaitOne()));
        first.ReleaseMutex();
    }
    Console.WriteLine(Mutex.TryOpenExisting(unique, out _));
});

OnThread(() =>
{
    using var server = new NamedPipeServerStream(unique, PipeDirection.InOut, 1, PipeTransmissionMode.Byte, PipeOptions.CurrentUserOnly);
    var client = Task.Run(() =>
    {
        using var pipe = new NamedPipeClientStream(".", unique, PipeDirection.InOut, PipeOptions.CurrentUserOnly);
        pipe.Connect();
        pipe.Write("ping\n"u8);
        return new StreamReader(pipe).ReadToEnd();
    });
    server.WaitForConnection();
    server.Write(System.Text.Encoding.UTF8.GetBytes($"{new StreamReader(server).ReadLine()} pong"));
    server.Disconnect();
    Console.WriteLine($"{client.Result} {Outcome(() => new NamedPipeClientStream($"{unique}-absent").Connect(20))}");
});

foreach (string path in new[] { Path.Combine(Path.GetTempPath(), $"{unique}.sock"), $"\0{unique}" })
{
    OnThread(() =>
    {
        static Socket Open() => new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        var endpoint = new UnixDomainSocketEndPoint(path);
        using (Socket listener = Open(), client = Open(), rival = Open())
        {
            listener.Bind(endpoint);
            listener.Listen();
            client.ConnectAsync(endpoint).Wait();
            using var accepted = listener.Accept();
            client.Send("abc"u8);
            Console.WriteLine($"{accepted.Receive(new byte[9])} {File.Exists(path)} {$"{client.RemoteEndPoint}" == $"{endpoint}"} '{accepted.RemoteEndPoint}' {Outcome(() => rival.Bind(endpoint))}");
        }
        try { Open().Connect(endpoint); } catch (SocketException e) { Console.WriteLine($"{File.Exists(path)} {e.SocketErrorCode}"); }
    });
}

OnThread(() =>
{
    string folder = Directory.CreateTempSubdirectory().FullName;
    Directory.CreateDirectory($"{folder}/runtimes/linux-x64/native");
    Directory.CreateDirectory($"{folder}/runtimes/unix/lib");
    foreach (string file in "Plug.dll Helper.dll Stray.dll runtimes/unix/lib/Helper.dll runtimes/linux-x64/native/libfast.so".Split(' ')) File.WriteAllText($"{folder}/{file}", "");
    void Show()
    {
        var resolver = new AssemblyDependencyResolver($"{folder}/Plug.dll");
        var paths = "Plug helper Stray Absent".Split(' ').Select(name => resolver.ResolveAssemblyToPath(new(name))).Append(resolver.ResolveUnmanagedDllToPath("fast"));
        Console.WriteLine(string.Join(",", paths).Replace(folder, ""));
    }
    Show();
    File.WriteAllText($"{folder}/Plug.deps.json", """
        { "runtimeTarget": { "name": "net" },
          "targets": { "net": {
            "Plug/1.0": { "runtime": { "Plug.dll": {} } },
            "Helper/1.0": { "runtime": { "lib/Helper.dll": {} }, "runtimeTargets": {
              "runtimes/unix/lib/Helper.dll": { "rid": "unix", "assetType": "runtime" },
              "runtimes/linux-x64/native/libfast.so": { "rid": "linux-x64", "assetType": "native" } } } } },
          "libraries": { "Plug/1.0": { "type": "project", "serviceable": false, "sha512": "" }, "Helper/1.0": { "type": "package", "serviceable": false, "sha512": "" } } }
        """);
    Show();
    Console.WriteLine(Outcome(() => new AssemblyDependencyResolver($"{folder}/Absent.dll")));
    Directory.Delete(folder, true);
});

using (var map = MemoryMappedFile.CreateNew(null, 1 << 16))
{
    var small = map.CreateViewAccessor(3, 1000);
    for (int turn = 0; turn < 2; turn++)
    {
        small.Write(8, -1234567890123L - turn);
        OnThread(() => Console.WriteLine($"{small.ReadInt64(8)} {small.ReadInt16(9)} {small.ReadUInt32(8)} {small.ReadByte(8)} {Outcome(() => small.ReadInt32(998))}"));
        OnThread(() => Console.WriteLine(small.ReadSByte(9)));
    }
    small.Dispose();
    for (int turn = 0; turn < 2; turn++) OnThread(() => Console.WriteLine(Outcome(() => small.ReadByte(0))));
}

// A sparse file that is larger than any heap.
const long Gigabyte = 1L << 30;
string large = Path.GetTempFileName();
using (var map = MemoryMappedFile.CreateFromFile(large, FileMode.Open, null, 20 * Gigabyte))
using (var view = map.CreateViewAccessor(5, 0))
using (var stream = map.CreateViewStream())
{
    for (int i = 0; i < 4; i++) OnThread(() => view.Write(6 * i * Gigabyte, 1000L + i));
    var point = (1.5, 7L);
    view.Write(19 * Gigabyte, ref point);
    view.WriteArray(17 * Gigabyte, new[] { 1, 2, 3 }, 0, 3);
    var three = new int[3];
    view.ReadArray(17 * Gigabyte + 4, three, 0, 3);
    view.Read(19 * Gigabyte, out (double, long) back);
    stream.Position = 12 * Gigabyte + 5;
    var reader = new BinaryReader(stream);
    Console.WriteLine($"{view.ReadInt64(18 * Gigabyte)} {view.ReadByte(0)} {back} {string.Join(" ", three)} {reader.ReadInt32()} {stream.ReadByte()}");
    stream.Seek(-3, SeekOrigin.End);
    stream.Write([1, 2]);
    stream.WriteByte(3);
    stream.Seek(-4, SeekOrigin.End);
    Console.WriteLine($"{Convert.ToHexString(reader.ReadBytes(10))} {Outcome(() => stream.WriteByte(4))} {Outcome(() => view.ReadByte(20 * Gigabyte))}");
    view.Flush();
}
using (var file = File.OpenRead(large))
{
    file.Position = 6 * Gigabyte + 5;
    Console.WriteLine(new BinaryReader(file).ReadInt64());
}
File.Delete(large);

// Last, since it runs slowly from here on if the machine is busy.
OnThread(() =>
{
    var me = Process.GetCurrentProcess();
    me.PriorityClass = ProcessPriorityClass.BelowNormal;
    me.ProcessorAffinity = me.ProcessorAffinity;
    GCSettings.LatencyMode = GCLatencyMode.Batch;
    Console.WriteLine($"{Process.GetCurrentProcess().PriorityClass} {Process.GetCurrentProcess().ProcessorAffinity != 0} {GCSettings.LatencyMode} {ThreadPool.SetMinThreads(8, 8)}");
});
