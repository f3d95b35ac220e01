// nodes: 2
// flags: --partitioner round-robin
// Children are started, fed, read, awaited and killed, from threads on any node.
using System.ComponentModel;
using System.Diagnostics;
using System.IO.Pipes;

static Process Shell(string script) => Process.Start(new ProcessStartInfo("sh", ["-c", script, "name", "two words"])
{
    RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true,
    WorkingDirectory = "/", Environment = { ["GREETING"] = "a=é" },
});

foreach (int round in new[] { 0, 1 })
{
    Process child = null;
    var starter = new Thread(() => child = Shell($"echo $0 $1 $GREETING $PWD; tr a-z A-Z; echo oops > /dev/stderr; exit {3 + round}"));
    starter.Start();
    starter.Join();
    var output = child.StandardOutput.ReadToEndAsync();
    child.StandardInput.Write(new string('x', 200_000));
    child.StandardInput.Close();
    string errors = child.StandardError.ReadToEnd();
    child.WaitForExit();
    Console.WriteLine($"{output.Result[..30]} {output.Result.Length} {errors.Trim()} {child.ExitCode}");
    child.Dispose();
}

using (var lines = Shell("seq 3"))
{
    lines.OutputDataReceived += (_, line) => Console.WriteLine($"line {line.Data}");
    lines.BeginOutputReadLine();
    await lines.WaitForExitAsync();
}
using (var sleeper = Shell("exec sleep 100"))
{
    Console.WriteLine($"{sleeper.WaitForExit(10)} {sleeper.HasExited}");
    sleeper.Kill();
    sleeper.WaitForExit();
    Console.WriteLine($"killed: {sleeper.ExitCode}");
}
Process.Start("echo", "inherited output").WaitForExit();
foreach (string name in new[] { "no-such-program", "/dev/null" })
{
    try { Process.Start(name); }
    catch (Win32Exception error) { Console.WriteLine($"{name}: {error.NativeErrorCode}"); }
}

using var writer = new AnonymousPipeServerStream(PipeDirection.Out);
using var reader = new AnonymousPipeClientStream(PipeDirection.In, writer.ClientSafePipeHandle);
writer.Write("through a pipe\n"u8);
Console.WriteLine(new StreamReader(reader).ReadLine());
