// Threads share two rectangular boards, and a barrier's action swaps them after each generation.
const int Size = 45, Workers = 4;
bool[,] board = new bool[Size, Size], next = new bool[Size, Size];
foreach (var (x, y) in new[] { (21, 20), (22, 20), (20, 21), (21, 21), (21, 22) }) board[y, x] = true;
var populations = new List<int>();
using var barrier = new Barrier(Workers, _ =>
{
    (board, next) = (next, board);
    populations.Add(board.Cast<bool>().Count(isAlive => isAlive));
});
var workers = Enumerable.Range(0, Workers).Select(worker => Task.Factory.StartNew(() =>
{
    for (int generation = 0; generation < 25; generation++)
    {
        for (int y = worker; y < Size; y += Workers)
            for (int x = 0; x < Size; x++)
            {
                int around = 0;
                for (int cell = 0; cell < 9; cell++)
                    if (cell != 4 && board[(y + cell / 3 + Size - 1) % Size, (x + cell % 3 + Size - 1) % Size]) around++;
                next[y, x] = around == 3 || (around == 2 && board[y, x]);
            }
        barrier.SignalAndWait();
    }
}, TaskCreationOptions.LongRunning)).ToArray();
Task.WaitAll(workers);
Console.WriteLine(string.Join(' ', populations));
