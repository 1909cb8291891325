function text = quoted(name)
%QUOTED Any name, as the model language writes it.
  text = ['`' strrep(rarenet.internal.text(name), '`', '``') '`'];
end
