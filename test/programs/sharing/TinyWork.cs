// Work that is too small to ship must not flood the network: tiny loop bodies, tiny tasks and awaits.
// nodes: 3
// report: sum('messagesSent') < 10000
var values = new int[10_000_000];
Parallel.For(0, values.Length, i => values[i] = i % 7);
Console.WriteLine(values.Sum(value => (long)value));

var tasks = Enumerable.Range(0, 100_000).Select(i => Task.Run(() => i % 3)).ToArray();
Console.WriteLine((await Task.WhenAll(tasks)).Sum());

int resumed = 0;
for (; resumed < 100_000; resumed++) await Task.Yield();
Console.WriteLine(resumed);
