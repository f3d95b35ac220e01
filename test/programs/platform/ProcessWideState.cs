// nodes: 2
// flags: --partitioner round-robin
// What a program registers with the library on one node holds on the others.
#define TRACE
using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Net;
using System.Net.NetworkInformation;
using System.Reflection;
using System.Runtime.InteropServices;
using System.Text;

// Two threads in turn, so that one of them is away from the origin.
static void Twice(string name, Func<object> work)
{
    for (int turn = 0; turn < 2; turn++)
    {
        var thread = new Thread(() => Console.WriteLine($"{name}: {work()}"));
        thread.Start();
        thread.Join();
    }
}

Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
Twice("encoding", () => Convert.ToHexString(Encoding.GetEncoding(1252).GetBytes("€")));
AppContext.SetSwitch("Shop.IsOpen", true);
Twice("switch", () => AppContext.TryGetSwitch("Shop.IsOpen", out bool isOpen) && isOpen);
AppDomain.CurrentDomain.AssemblyResolve += (_, request) => request.Name.StartsWith("Alias") ? typeof(Program).Assembly : null;
Twice("resolved", () => Assembly.Load("Alias").GetName().Name);

var traced = new StringWriter();
Trace.Listeners.Add(new TextWriterTraceListener(traced));
Twice("traced", () => { Trace.Write("step "); return traced; });

int started = 0, measured = 0;
ActivitySource.AddActivityListener(new()
{
    ShouldListenTo = source => source.Name == "shop",
    Sample = (ref ActivityCreationOptions<ActivityContext> _) => ActivitySamplingResult.AllData,
    ActivityStarted = _ => started++,
});
Twice("activities", () => { new ActivitySource("shop").StartActivity("sale")?.Stop(); return started; });
var meters = new MeterListener { InstrumentPublished = (instrument, listener) => { if (instrument.Name == "sales") listener.EnableMeasurementEvents(instrument); } };
meters.SetMeasurementEventCallback<int>((_, value, _, _) => measured += value);
meters.Start();
Twice("measurements", () => { new Meter("shop").CreateCounter<int>("sales").Add(3); return measured; });

var handle = GCHandle.Alloc(new StringBuilder("held"));
Twice("handle", () => { var old = handle; handle = GCHandle.Alloc(old.Target + "+"); old.Free(); GC.Collect(); return handle.Target; });
var pinned = GCHandle.Alloc(new[] { 4, 5 }, GCHandleType.Pinned);
Twice("pinned", () => Marshal.ReadInt32(pinned.AddrOfPinnedObject(), 4));

using var signal = new AutoResetEvent(false);
using var called = new SemaphoreSlim(0);
RegisteredWaitHandle wait = null;
Twice("registered wait", () =>
{
    wait?.Unregister(null);
    wait = ThreadPool.RegisterWaitForSingleObject(signal, (_, _) => called.Release(), null, Timeout.Infinite, true);
    signal.Set();
    return called.Wait(60_000);
});
Twice("pool limits", () => { bool isSet = ThreadPool.SetMinThreads(9, 9); ThreadPool.GetMinThreads(out int workers, out _); return (isSet, workers); });

var folder = Directory.CreateTempSubdirectory();
using (var watcher = new FileSystemWatcher(folder.FullName))
{
    string created = null;
    watcher.Created += (_, change) => { created = change.Name; called.Release(); };
    watcher.EnableRaisingEvents = true;
    int files = 0;
    Twice("watched", () => { File.WriteAllText(Path.Combine(folder.FullName, $"file{++files}"), ""); called.Wait(60_000); return created; });
}
folder.Delete(true);

Console.WriteLine(NetworkInterface.GetAllNetworkInterfaces()
    .Single(each => each.NetworkInterfaceType == NetworkInterfaceType.Loopback)
    .GetIPProperties().UnicastAddresses.Single(each => each.Address.Equals(IPAddress.Loopback)).PrefixLength);
Console.WriteLine(NativeLibrary.TryLoad("libabsent.so", out _));
try { Absent(); }
catch (DllNotFoundException error) { Console.WriteLine(error.Message.StartsWith("Unable to load shared library 'absent'")); }

[DllImport("absent")]
static extern void Absent();
