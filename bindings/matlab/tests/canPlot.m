function answer = canPlot()
%CANPLOT Whether this Octave has a graphics toolkit and fonts, which a server often lacks.
  warning('off', 'Octave:gnuplot-graphics');
  try
    window = figure('Visible', 'off');
    axes('Parent', window);
    delete(window);
    answer = true;
  catch
    answer = false;
  end
end
