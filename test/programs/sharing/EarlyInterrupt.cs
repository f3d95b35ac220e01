// An interrupt that comes before its thread runs, or even starts, ends the thread's first wait.
// nodes: 1,3
for (int round = 0; round < 6; round++)
{
    var thread = new Thread(() =>
    {
        try { Thread.Sleep(Timeout.Infinite); }
        catch (ThreadInterruptedException) { Console.WriteLine("interrupted"); }
    });
    if (round % 2 == 0) thread.Interrupt();
    thread.Start();
    if (round % 2 == 1) thread.Interrupt();
    thread.Join();
}
