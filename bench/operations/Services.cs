// Things that programs ask of the runtime itself in their inner loops: types, reflection, text, clocks and threading.
using System.Collections;
using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;

int[] numbers = [.. Enumerable.Range(0, 64)];
string[] words = [.. numbers.Select(n => $"Wörd {n * 7919}")];
object[] things = [.. numbers.Select(n => (n % 4) switch { 0 => n, 1 => words[n], 2 => new Item(), _ => (object)numbers })];
var method = typeof(Item).GetMethod("Twice");
var property = typeof(Item).GetProperty("Size");
var field = typeof(Item).GetField("Count");
var pattern = new Regex(@"(\w+) (\d+)");
var item = new Item();
var large = BigInteger.Pow(7, 300);
var semaphore = new SemaphoreSlim(1);
var readers = new ReaderWriterLockSlim();
var queue = new ConcurrentQueue<int>();
var ambient = new AsyncLocal<int>();
var weak = new WeakReference<Item>(item);
var attached = new ConditionalWeakTable<object, Item>();

Time("TypeTest", i => things[i & 63] is IEnumerable<int> or IComparable ? 1 : 0);
Time("TypeName", i => things[i & 63].GetType().Name.Length);
Time("TypeFlags", i => things[i & 63].GetType() is { IsValueType: false, IsArray: false, IsGenericType: false, IsSealed: false } ? 1 : 0);
Time("IsAssignableFrom", i => typeof(IEnumerable).IsAssignableFrom(things[i & 63].GetType()) ? 1 : 0);
Time("IsInstanceOfType", i => Keep(typeof(IComparable)).IsInstanceOfType(things[i & 63]) ? 1 : 0);
Time("ChangeType", i => (long)Convert.ChangeType(i & 63, typeof(long)));
Time("Invoke", i => (int)method.Invoke(item, [i & 63]));
Time("PropertyValue", i => (int)property.GetValue(item));
Time("FieldValue", i => (int)field.GetValue(item));
Time("CreateInstance", i => ((Item)Activator.CreateInstance(typeof(Item))).Size);
Time("GenericNew", i => Make<Item>().Size);
Time("MemberwiseClone", i => item.Copy().Size);
Time("BoxedEquals", i => Keep<object>(new Pair { A = i & 1 }).Equals(default(Pair)) ? 1 : 0);
Time("EnumParse", i => (int)Enum.Parse<DayOfWeek>("Friday") + (Enum.IsDefined((DayOfWeek)(i & 15)) ? 1 : 0));
Time("EnumFlags", i => Keep<Enum>((FileAccess)(i & 3)).HasFlag(FileAccess.Read) ? 1 : 0);
Time("NewGrid", i => Keep(new int[4, 4]).Length);
Time("ArrayCopy", i => { var copy = new object[8]; Array.Copy(words, copy, 8); return copy.Length; });
Time("BlockCopy", i => { var bytes = new byte[64]; Buffer.BlockCopy(numbers, 0, bytes, 0, 64); return bytes[4]; });
Time("ArrayValue", i => (int)Keep<Array>(numbers).GetValue(i & 63));
Time("ArraySort", i => { int[] copy = [.. numbers]; Array.Reverse((Array)copy); Array.Sort(copy); return copy[9]; });
Time("Multicast", i => { int sum = 0; Action each = () => sum++; (each + each)(); return sum; });
Time("MethodGroup", i => Keep<Func<string>>(things[1].ToString)().Length);
Time("Upper", i => words[i & 63].ToUpper().Length + words[i & 63].ToLowerInvariant().Length);
Time("CompareText", i => string.Compare(words[i & 63], words[9], StringComparison.CurrentCultureIgnoreCase));
Time("IndexOfText", i => words[i & 63].IndexOf("19"));
Time("OrdinalIgnoreCase", i => StringComparer.OrdinalIgnoreCase.GetHashCode(words[i & 63]) != 0 ? 1 : 0);
Time("Normalize", i => words[i & 63].Normalize(NormalizationForm.FormD).Length);
Time("Builder", i => new StringBuilder().Append(words[i & 63]).Append(',').Append(i & 1023).ToString().Length);
Time("Utf8", i => Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(words[i & 63])).Length);
Time("ParseNumber", i => (long)double.Parse("59.9127", CultureInfo.InvariantCulture));
Time("Regex", i => pattern.Match(words[i & 63]).Groups[2].Length);
Time("Json", i => JsonSerializer.Deserialize<Item>(JsonSerializer.Serialize(item)).Size);
Time("BigInteger", i => (long)(large * (large + (i & 63)) % 1009));
Time("Atan2", i => (long)(1e3 * Math.Atan2(i & 1023, 7)));
Time("Tanh", i => (long)(1e3 * Math.Tanh((i & 1023) * 0.003)));
Time("LogSingle", i => (long)(1e3f * MathF.Log((i & 1023) + 1)));
Time("Remainder", i => (long)((i & 1023) * 1.7 % 360.0));
Time("Timestamp", i => Stopwatch.GetTimestamp() > 0 ? 1 : 0);
Time("TickCount", i => Environment.TickCount64 >= 0 ? 1 : 0);
Time("LocalTime", i => DateTime.Now.Year > 2000 ? 1 : 0);
Time("NewRandom", i => new Random().Next(1));
Time("ProcessorCount", i => Environment.ProcessorCount > 0 ? 1 : 0);
Time("Semaphore", i => { semaphore.Wait(); return semaphore.Release(); });
Time("ReadLock", i => { readers.EnterReadLock(); readers.ExitReadLock(); return 1; });
Time("TryEnter", i => { bool isTaken = Monitor.TryEnter(item); Monitor.Exit(item); return isTaken ? 1 : 0; });
Time("Queue", i => { queue.Enqueue(i & 63); return queue.TryDequeue(out int taken) ? taken : 0; });
Time("AsyncLocal", i => ambient.Value = i & 63);
Time("AwaitReady", i => Ready(i & 63).Result);
Time("Cancellation", i => { using var source = new CancellationTokenSource(); using (source.Token.Register(() => { })) return 1; });
Time("WeakTarget", i => weak.TryGetTarget(out var target) ? target.Size : 0);
Time("WeakTable", i => attached.GetOrCreateValue(words[i & 63]).Size);
Time("Stream", i => { using var stream = new MemoryStream(); using var writer = new BinaryWriter(stream); writer.Write(i); return stream.Length; });
Time("Pin", i => { var handle = GCHandle.Alloc(numbers, GCHandleType.Pinned); handle.Free(); return 1; });
Time("NativeBlock", i => { Marshal.FreeHGlobal(Marshal.AllocHGlobal(64)); return 1; });
GC.KeepAlive(item);

[MethodImpl(MethodImplOptions.NoInlining)]
static T Keep<T>(T value) => value;

static T Make<T>() where T : new() => new();

static async Task<int> Ready(int value) => await Task.FromResult(value) + await new ValueTask<int>(value);

// Each operation gets a warm-up, then the quickest of five bursts counts. With arguments, only those named are timed.
static void Time(string name, Func<int, long> operation)
{
    string[] chosen = Environment.GetCommandLineArgs()[1..];
    if (chosen.Length > 0 && !chosen.Contains(name)) return;
    Console.WriteLine($"{name} {Enumerable.Range(0, 100).Sum(operation)}");
    int count = 64;
    double Burst()
    {
        long start = Stopwatch.GetTimestamp();
        for (int index = 0; index < count; index++) operation(index);
        return Stopwatch.GetElapsedTime(start).TotalNanoseconds;
    }
    for (var warmUp = Stopwatch.StartNew(); warmUp.ElapsedMilliseconds < 300;)
        if (Burst() < 3e6 && count < 1 << 28) count *= 2;
    double best = Enumerable.Range(0, 5).Min(_ => Burst());
    Console.Error.WriteLine(FormattableString.Invariant($"operation_ns {name} {best / count:F2}"));
}

class Item
{
    public int Count = 3;
    public int Size { get; set; } = 5;
    public int Twice(int value) => 2 * value;
    public Item Copy() => (Item)MemberwiseClone();
}

struct Pair { public int A, B; }
