// Prints a line and ends: all of its time is start-up.
Console.WriteLine("Hello, world!");
