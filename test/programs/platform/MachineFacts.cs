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

try { Console.WriteLine(string.Join(" ", System.Net.Dns.GetHostAddresses(System.Net.Dns.GetHostName()).Select(each => $"{each}").Order())); }
catch (System.Net.Sockets.SocketException) { Console.WriteLine("the machine's name is unknown"); }
var file = Path.GetTempFileName();
File.SetLastWriteTimeUtc(file, new DateTime(2001, 2, 3));
Console.WriteLine($"created {File.GetCreationTimeUtc(file):s}");
File.Delete(file);
foreach (int error in new[] { 10, 14, 35, 37, 67, 71, 74, 75, 84, 116, 122 }) Console.WriteLine(Marshal.GetPInvokeErrorMessage(error));

Console.ForegroundColor = ConsoleColor.Red;
Console.WriteLine($"no colour when redirected: {Console.IsOutputRedirected} {Console.ForegroundColor}");
Console.ResetColor();
try { Console.ReadKey(); } catch (InvalidOperationException e) { Console.WriteLine(e.Message); }
Console.CancelKeyPress += (_, e) => e.Cancel = true;
