// The run outlives Main while a foreground thread works, ignores a background one, and takes its exit code from any node.
// nodes: 3
// exit: 7
// flags: --partitioner partitioners/last-node.mjs
// report: nodes.at(-1).threadsRun >= 2 && nodes.slice(1, -1).every(n => n.threadsRun === 0)
AppDomain.CurrentDomain.ProcessExit += (_, _) => Console.WriteLine("exit handler");
new Thread(() => { while (true) { } }) { IsBackground = true }.Start();
var mainIsDone = new ManualResetEventSlim();
new Thread(() =>
{
    mainIsDone.Wait();
    Thread.Sleep(300);
    Console.WriteLine("the foreground thread finishes");
    Environment.Exit(7);
}).Start();
Console.WriteLine("Main returns");
mainIsDone.Set();
