// Two threads read every object of a shared list. The argument is the scale.
var clock = System.Diagnostics.Stopwatch.StartNew();
var items = Enumerable.Range(0, int.Parse(args[0]) * 100_000).Select(id => new Item(id)).ToList();
var sums = new long[2];
var threads = Enumerable.Range(0, 2).Select(own => new Thread(() => sums[own] = items.Sum(item => (long)item.Id))).ToList();
threads.ForEach(thread => thread.Start());
threads.ForEach(thread => thread.Join());
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(sums.Sum());

record Item(int Id);
