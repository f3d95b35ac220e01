// The program that interaction.test.js talks to. Without arguments, it shows what an empty standard input gives.
// nodes: 1
using System.Globalization;
using System.IO.MemoryMappedFiles;
using System.Runtime.InteropServices;

switch (args.FirstOrDefault())
{
    case null:
        Console.WriteLine($"{Console.IsInputRedirected} {Console.In.Peek()} {Console.ReadLine() is null}");
        break;
    case "terminal":
        var pressed = new SemaphoreSlim(0);
        Console.CancelKeyPress += (_, e) => { e.Cancel = true; pressed.Release(); };
        Console.ForegroundColor = ConsoleColor.Red;
        Console.WriteLine($"size {Console.WindowWidth}x{Console.WindowHeight} {Console.KeyAvailable}");
        Console.ResetColor();
        Console.Write("line?");
        Console.WriteLine($"got {Console.ReadLine()}");
        Console.Write("key?");
        Console.WriteLine(Console.ReadKey(intercept: true).Key);
        Console.Write("break?");
        pressed.Wait();
        Console.WriteLine("carried on");
        break;
    case "signal":
        using (PosixSignalRegistration.Create(PosixSignal.SIGTERM, context => Console.WriteLine(context.Signal)))
        {
            Console.WriteLine("ready");
            Thread.Sleep(Timeout.Infinite);
        }
        break;
    case "blocked":
        var started = new CountdownEvent(2);
        new Thread(() => { started.Signal(); Console.OpenStandardInput().ReadByte(); }) { IsBackground = true }.Start();
        new Thread(() => { started.Signal(); Console.OpenStandardOutput().Write(new byte[1 << 24]); }) { IsBackground = true }.Start();
        started.Wait();
        Thread.Sleep(500);
        return 7;
    case "hold":
        using (File.Open(args[1], FileMode.Create, FileAccess.Write, FileShare.None))
        {
            Console.WriteLine("ready");
            Console.ReadLine();
        }
        break;
    case "open":
        try { File.OpenRead(args[1]).Dispose(); Console.Write("opened"); }
        catch (IOException) { Console.Write("locked"); }
        break;
    case "map":
        MemoryMappedFile.CreateFromFile(args[1], FileMode.Create, null, 2).CreateViewAccessor().Write(1, (byte)'!');
        break;
    case "culture":
        Console.Write($"[{CultureInfo.CurrentCulture}] {1.5} {"a".CompareTo("B") < 0} {TimeZoneInfo.Local.BaseUtcOffset}");
        break;
}
return 0;
