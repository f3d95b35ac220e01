// Jagged and rectangular arrays: over-relaxation, then a matrix product.
Kernel(40);
var clock = System.Diagnostics.Stopwatch.StartNew();
var result = Kernel(600);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(result);

static string Kernel(int size)
{
    var grid = new double[size][];
    for (int y = 0; y < size; y++)
    {
        grid[y] = new double[size];
        for (int x = 0; x < size; x++) grid[y][x] = (x * 7 + y * 13) % 101 / 101.0;
    }
    for (int sweep = 0; sweep < 200; sweep++)
        for (int y = 1; y < size - 1; y++)
        {
            double[] above = grid[y - 1], row = grid[y], below = grid[y + 1];
            for (int x = 1; x < size - 1; x++) row[x] = 0.3125 * (above[x] + below[x] + row[x - 1] + row[x + 1]) - 0.25 * row[x];
        }

    var product = new double[size, size];
    for (int i = 0; i < size; i++)
        for (int k = 0; k < size; k++)
            for (int j = 0; j < size; j++) product[i, j] += grid[i][k] * grid[k][j];
    return product[size / 2, size / 3].ToString("F9");
}
