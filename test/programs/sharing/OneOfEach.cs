// What each node has its own object for is still one thing: locks on types and literals, settings, events, reflection.
// nodes: 3
// flags: --partitioner round-robin
using System.Globalization;
using System.Linq.Expressions;
using System.Text.Json;
using System.Text.RegularExpressions;

int count = 0;
Together(_ => { for (int i = 0; i < 50; i++) { lock (typeof(Order)) count++; } });
Together(_ => { for (int i = 0; i < 50; i++) { lock ("a literal") count++; } });
Console.WriteLine($"named locks: {count}");

var gate = new object();
lock (gate) Together(_ => Console.WriteLine($"held elsewhere: {Monitor.TryEnter(gate)} {Monitor.TryEnter(gate, 20)}"), 1);
Together(_ => { Console.WriteLine($"free elsewhere: {Monitor.TryEnter(gate)}"); Monitor.Exit(gate); }, 1);

var comma = (CultureInfo)CultureInfo.InvariantCulture.Clone();
comma.NumberFormat.NumberDecimalSeparator = ",";
CultureInfo.DefaultThreadCurrentCulture = comma;
Together(_ => Console.WriteLine($"culture: {1.5}"));

var captured = new StringWriter();
var console = Console.Out;
Console.SetOut(captured);
Together(_ => Console.Write("x"));
Console.SetOut(console);
Console.WriteLine($"redirected: {captured}");

var property = typeof(Order).GetProperty("Id");
var pattern = new Regex(@"(\d+)-(\d+)", RegexOptions.Compiled);
Expression<Func<Order, int>> tree = order => order.Id * 2;
var compiled = tree.Compile();
var options = new JsonSerializerOptions { PropertyNamingPolicy = JsonNamingPolicy.CamelCase };
JsonSerializer.Serialize(new Order(0, "warm"), options);
var lines = new string[3];
Together(index =>
{
    var order = new Order(index, "item");
    lines[index] = $"{property.GetValue(order)} {property == order.GetType().GetProperty("Id")} {compiled(order)} "
        + $"{pattern.Match($"a {index}-7").Groups[1]} {JsonSerializer.Serialize(order, options)}";
});
Console.WriteLine(string.Join('\n', lines));

bool isDone = false;
var poller = new Thread(() => { while (!isDone) Thread.Sleep(5); });
poller.Start();
Thread.Sleep(100);
isDone = true;
poller.Join();
Together(_ => AppDomain.CurrentDomain.ProcessExit += (_, _) => Console.WriteLine("exit handler"));

static void Together(Action<int> action, int threadCount = 3)
{
    var threads = Enumerable.Range(0, threadCount).Select(index => new Thread(() => action(index))).ToList();
    threads.ForEach(thread => thread.Start());
    threads.ForEach(thread => thread.Join());
}

record Order(int Id, string Name);
