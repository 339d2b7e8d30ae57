local steps = 0
for row = 0, 599 do
  for column = 0, 599 do
    local cx, cy, x, y = column / 200 - 2, row / 300 - 1, 0.0, 0.0
    for _ = 1, 200 do
      local xx, yy = x * x, y * y
      if xx + yy > 4 then break end
      y = 2 * x * y + cy
      x = xx - yy + cx
      steps = steps + 1
    end
  end
end
print(steps)
