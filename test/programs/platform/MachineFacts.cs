// What a program can learn of its host, user, process and redirected console.
// nodes: 1
using System.Diagnostics;
using System.Runtime.InteropServices;

Console.WriteLine($"{Environment.MachineName} {Environment.UserName} {Environment.OSVersion} {Environment.IsPrivilegedProcess}");
Console.WriteLine($"{RuntimeInformation.OSDescription} {RuntimeInformation.OSArchitecture} {RuntimeInformation.ProcessArchitecture}");
Console.WriteLine($"{Environment.SystemPageSize} {Environment.GetFolderPath(Environment.SpecialFolder.UserProfile)}");
Console.WriteLine($"{File.Exists(Environment.ProcessPath)} {Environment.WorkingSet > 0} {Environment.CpuUsage.TotalTime > TimeSpan.Zero}");
using var process = Process.GetCurrentProcess();
Console.WriteLine($"{process.Id == Environment.ProcessId} {process.ProcessName.Length > 0} {process.WorkingSet64 > 0} {process.HasExited}");
Console.WriteLine($"{process.TotalProcessorTime > TimeSpan.Zero} {(DateTime.Now - process.StartTime).Duration() < TimeSpan.FromMinutes(10)}");

Console.ForegroundColor = ConsoleColor.Red;
Console.WriteLine($"no colour when redirected: {Console.IsOutputRedirected} {Console.ForegroundColor}");
Console.ResetColor();
try { Console.ReadKey(); } catch (InvalidOperationException e) { Console.WriteLine(e.Message); }
Console.CancelKeyPress += (_, e) => e.Cancel = true;
