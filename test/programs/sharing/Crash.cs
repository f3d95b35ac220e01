// An unhandled exception on another node ends the whole run, as on .NET, after all earlier output.
// nodes: 3
// exit: 134
// stderr: Unhandled exception. System.InvalidOperationException: worker 2 gave up
// stderr: Worker.Run
// flags: --partitioner partitioners/last-node.mjs
new Thread(() => Thread.Sleep(Timeout.Infinite)).Start();
Console.WriteLine("starting");
new Thread(() => Worker.Run(2)).Start();
Thread.Sleep(Timeout.Infinite);

static class Worker
{
    public static void Run(int id)
    {
        for (int line = 0; line < 3; line++) Console.WriteLine($"worker {id}, line {line}");
        throw new InvalidOperationException($"worker {id} gave up");
    }
}
