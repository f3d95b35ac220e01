// A barrier's methods run at its home. An interrupt must reach a thread that waits there, and only once.
// nodes: 1,2
// flags: --partitioner round-robin
using var barrier = new Barrier(2, each => Console.WriteLine($"phase {each.CurrentPhaseNumber} is over"));
for (int round = 0; round < 2; round++)
{
    var waiter = new Thread(() =>
    {
        Try("waiting", () => barrier.SignalAndWait());
        Try("sleeping", () => Thread.Sleep(1));
    });
    waiter.Start();
    while (barrier.ParticipantsRemaining == 2) Thread.Sleep(1);
    waiter.Interrupt();
    waiter.Join();
    barrier.SignalAndWait();
}

using var countdown = new CountdownEvent(2);
for (int round = 0; round < 2; round++)
{
    var signaller = new Thread(() =>
    {
        Thread.CurrentThread.Interrupt();
        Try("signalling", () => countdown.Signal());
        Try("sleeping", () => Thread.Sleep(5000));
    });
    signaller.Start();
    signaller.Join();
}
Console.WriteLine(countdown.IsSet);

static void Try(string what, Action action)
{
    try { action(); Console.WriteLine($"{what} ended"); }
    catch (ThreadInterruptedException) { Console.WriteLine($"{what} was interrupted"); }
}
